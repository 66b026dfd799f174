import fc from 'fast-check';
import { cacheKey } from 'memofold';
import { createCache } from 'memofold/cache';
import { memoryStore } from 'memofold/stores';
import { failure, throwing } from '../support/calls';
import { moduleArgs, runNode } from '../support/programs';
import { runs } from '../support/property';
import { HOUR, never } from './behaviour/subject';

describe('with no options', () => {
  test('each cache has its own memory, keeps references, and works detached', async () => {
    const { write, read } = createCache();
    const value = new AbortController();
    await write('key', value);
    expect(await read('key')).toBe(value);
    expect(await createCache().has('key')).toBe(false);
  });

  test('a script ends by itself, and not while a call is pending', async () => {
    const source = `
      import { createCache } from 'memofold/cache';
      const cache = createCache({ ttl: ${HOUR} });
      await cache.fetch('a', () => 1);
      await cache.lock('a', { ttl: ${HOUR} });
      const once = { a: false, b: false };
      const cross = (own, other) =>
        cache.update(own, async () => once[own] || ((once[own] = true), cache.increment(other)));
      await Promise.allSettled([cross('a', 'b'), cross('b', 'a')]);
      console.log('done');`;
    expect(await runNode(moduleArgs(source))).toEqual({ stdout: 'done\n', stderr: '' });
  });

  test('thousands of writes and deletes at once fit into a small heap', async () => {
    const source = `
      import { createCache } from 'memofold/cache';
      const cache = createCache();
      const keys = Array.from({ length: 3000 }, (_, at) => at);
      const writes = keys.map((key) => cache.write(key, key));
      const deleted = await Promise.all(keys.map((key) => cache.delete(key)));
      await Promise.all(writes);
      console.log(deleted.every(Boolean));`;
    const { stdout } = await runNode(['--max-old-space-size=200', ...moduleArgs(source)]);
    expect(stdout).toBe('true\n');
  });
});

describe('options', () => {
  const store = memoryStore();

  test.each<[unknown, RegExp]>([
    [{ ttl: '5m' }, /`ttl` must be a number of milliseconds/],
    [{ ttl: -1 }, /`ttl`/],
    [{ expiresIn: 1 }, /Did you mean `ttl`/],
    [{ namspace: 'a' }, /Did you mean `namespace`/],
    [{ namespace: '' }, /non-empty string/],
    [{ namespace: async () => 'a' }, /synchronous function/],
    [{ version: () => 1 }, /`version` must be data/],
    [{ stampede: { staleIfError: '1h' } }, /`staleIfError`/],
    [{ store: new Map() }, /store/],
    [{ store: [] }, /store/],
    [{ store: [store, store] }, /twice/],
    [store, /option/],
    [null, /object of options/],
  ])('createCache refuses case %#', (options, message) => {
    expect(() => createCache(options as never)).toThrow(failure('INVALID_OPTION', message));
  });

  test.each<[string, unknown[], RegExp]>([
    ['write', ['key', 2, 60_000], /object of options/],
    ['write', ['key', 2, { ttl: NaN }], /`ttl`/],
    ['write', ['key', 2, { ttl: 1, expiresAt: 1 }], /both `ttl` and `expiresAt`/],
    ['write', ['key', 2, { expiresAt: new Date(NaN) }], /valid Date/],
    ['write', ['key', 2, { expiresAt: '2030-01-01' }], /valid Date/],
    ['write', ['key', 2, { expiresAt: Math.ceil(Date.now() / 1_000) + 60 }], /not seconds/],
    ['write', ['key', 2, { flags: 2 ** 32 }], /`flags`/],
    ['write', ['key', 2, { flags: -1 }], /`flags`/],
    ['write', ['key', 2, { tags: 'tag' }], /array of strings/],
    ['write', ['key', 2, { force: true }], /no option of write\(\)/],
    ['fetch', ['key', never, { skipNil: true }], /Did you mean `skipNull`/],
    ['fetch', ['key', never, { stampede: { beta: -1 } }], /`beta`/],
    ['readMany', [['key'], { ttl: 1 }], /no option of readMany\(\)/],
    ['lock', ['key', { ttl: Infinity }], /finite/],
    ['lock', ['key', { ttl: 0 }], /above 0/],
    ['delete', ['key', 'other'], /object of options/],
    ['clear', ['shop'], /object of options/],
  ])('%s refuses %p, and changes nothing', async (method, args, message) => {
    const cache = createCache();
    await cache.write('key', 1);
    await expect(cache[method](...args)).rejects.toEqual(failure('INVALID_OPTION', message));
    expect(await cache.read('key')).toBe(1);
  });

  test('undefined is not set, and options are taken when the call is made', async () => {
    const cache = createCache({ namespace: 'shop', ttl: HOUR, store: undefined });
    const options = { namespace: undefined, ttl: undefined, tags: ['tag'] };
    const adding = cache.add('key', 1, options);
    options.tags[0] = 'other';
    await adding;
    const entry = await cache.readEntry('key', { namespace: 'shop' });
    expect(entry!.ttlRemaining).toBeLessThanOrEqual(HOUR);
    await cache.resetTag('tag');
    expect(await cache.has('key')).toBe(false);
  });

  test('a namespace function is asked once, as the call is made', async () => {
    let tenant = 'a';
    const cache = createCache({ namespace: () => tenant });
    const fetching = cache.fetch('key', () => 'of a');
    tenant = 'b';
    await fetching;
    await cache.clear();
    expect(await cache.read('key')).toBeUndefined();
    expect(await cache.read('key', { namespace: 'a' })).toBe('of a');
  });

  test('a namespace function that gives none, or throws, fails the call', async () => {
    const [cache, error] = [createCache(), new Error('no tenant')];
    for (const none of [undefined, '', 1]) {
      const namespace = () => none as string;
      await expect(cache.read('key', { namespace })).rejects.toEqual(failure('INVALID_RESULT'));
    }
    await expect(cache.clear({ namespace: throwing(error) })).rejects.toBe(error);
  });
});

describe('arguments', () => {
  test.each<[string, unknown[], RegExp]>([
    ['read', [undefined], /A key must be/],
    ['write', [null, 1], /A key must be/],
    ['readMany', ['key'], /iterable/],
    ['deleteMany', [['key', undefined]], /A key must be/],
    ['writeMany', [{ key: 2 }], /iterable/],
    ['writeMany', [[['key', 2], ['odd']]], /\[key, value\] pair/],
    ['fetch', ['key', 'value'], /`compute` must be a function/],
    ['fetchMany', [['key']], /`computeMissing` must be a function/],
    ['update', ['key', 2], /must be a function/],
    ['increment', ['key', '1'], /The amount/],
    ['increment', ['key', NaN], /The amount/],
    ['decrement', ['key', { ttl: 1 }], /The amount/],
    ['append', ['key', 1], /The text/],
    ['compareAndSet', ['key', 2, undefined], /readEntry/],
    ['unlock', ['key', undefined], /what lock\(\) gave/],
    ['withLock', ['key'], /must be a function/],
    ['resetTag', [['tag']], /A tag must be a string/],
    ['deleteMatched', [undefined], /a glob/],
    ['deleteMatched', ['*[a'], /unfinished \[/],
    ['deleteMatched', ['*\\'], /unfinished \\/],
  ])('%s rejects %p, and changes nothing', async (method, args, message) => {
    const cache = createCache();
    await cache.write('key', 1, { tags: ['tag'] });
    await expect(cache[method](...args)).rejects.toEqual(failure('INVALID_ARGUMENT', message));
    expect(await cache.read('key')).toBe(1);
  });

  const cyclic: unknown[] = [];
  cyclic.push(cyclic);

  test.each<[string, unknown]>([
    ['a class instance', new AbortController()],
    ['a promise', Promise.resolve('key')],
    ['a function', ['user', never]],
    ['a symbol', Symbol('key')],
    ['a cycle', cyclic],
  ])('%s is no key and no version', async (_, data) => {
    const cache = createCache();
    await expect(cache.write(data as never, 1)).rejects.toEqual(failure('UNKEYABLE', /This key/));
    expect(() => createCache({ version: data })).toThrow(failure('UNKEYABLE', /This version/));
  });

  test('an object with [cacheKey]() is a key, by its class and what it gives', async () => {
    class User {
      constructor(readonly id: string) {}
      [cacheKey]() {
        return this.id;
      }
    }
    class Team extends User {}
    const cache = createCache({ onError: 'throw' });
    cache.on('*', () => {});
    await cache.write(new User('a'), 'user');
    const keys = [new User('a'), new User('b'), new Team('a'), 'a'];
    expect([...(await cache.readMany(keys))]).toEqual([[keys[0], 'user']]);
    expect(await cache.deleteMatched('*')).toBe(0);
  });

  test('a key that is changed during a call corrupts nothing', async () => {
    const [cache, key] = [createCache(), { id: 1 }];
    const single = cache.fetch(key, () => 'one');
    key.id = 2;
    const batch = cache.fetchMany([key], (keys) => keys.map(({ id }) => id));
    key.id = 3;
    await expect(batch).rejects.toEqual(failure('INVALID_ARGUMENT', /was changed/));
    await single;
    const found = await cache.readMany([1, 2, 3].map((id) => ({ id })));
    expect([...found]).toEqual([[{ id: 1 }, 'one']]);
  });
});

describe('globs', () => {
  async function matches(glob: string, key: string) {
    const cache = createCache();
    await cache.write(key, 1);
    return (await cache.deleteMatched(glob)) === 1;
  }

  test.each([
    ['user:*', ['user:', 'user:1:a/b\n'], ['user', 'a user:1', 'User:1']],
    ['', [''], ['a']],
    ['?', ['a', '😀', '\n'], ['', 'ab']],
    ['a.(b)+$', ['a.(b)+$'], ['ax(b)+$', 'a.b']],
    ['[a-c_]', ['b', '_'], ['d', '-', 'ab']],
    ['[!a-c]', ['d', '!'], ['b']],
    ['[^a]', ['b'], ['a']],
    ['[a\\-c\\]]', ['-', ']', 'c'], ['b', '\\']],
    ['\\*\\?\\[\\\\', ['*?[\\'], ['ab[\\']],
  ])('%p', async (glob, matching, others) => {
    for (const key of [...matching, ...others]) {
      expect([key, await matches(glob, key)]).toEqual([key, matching.includes(key)]);
    }
  });

  test('stars and marks match as their RegExp would', () => {
    const text = (letters: string) =>
      fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
    const agrees = fc.asyncProperty(text('ab*?'), text('ab'), async (glob, key) => {
      const source = glob.replaceAll('?', '.').replaceAll('*', '.*');
      expect(await matches(glob, key)).toBe(new RegExp(`^${source}$`).test(key));
    });
    return fc.assert(agrees, runs(400));
  });

  test('a pattern that would keep a RegExp busy for years ends', async () => {
    expect(await matches(`${'*a'.repeat(40)}b`, 'a'.repeat(2_000))).toBe(false);
  });
});
