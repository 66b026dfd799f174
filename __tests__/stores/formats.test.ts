import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { createMemoizer, memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { counter, faults, held } from '../support/calls';
import { runs } from '../support/property';
import { createFleet, tick } from '../support/simulated-fleet';
import { anyValue, fingerprint } from '../support/values';

beforeEach(() => jest.useFakeTimers({ now: 1_767_225_600_000 }));
afterEach(() => jest.useRealTimers());

describe('version 1 of the keys, the envelope and the messages', () => {
  // Stored data must open in every later release. If this fails, mend the code and not the fixture.
  const fixture = JSON.parse(readFileSync(join(__dirname, 'fixtures/store-v1.json'), 'utf8'));
  const shout = { stringify: (text) => text.toUpperCase(), parse: (text) => text.toLowerCase() };
  const CASES = {
    plain: { args: ['ABC'], value: { price: 42 }, options: { ttl: 300_000 } },
    tagged: { args: [undefined, -0], value: [new Date(5), new Map([[1n, undefined]])] },
    hashed: { args: [{ b: 1, a: 'two words' }], value: null, options: { namespace: 'acme/1' } },
    escaped: {
      args: [],
      value: 'é',
      store: { prefix: 'app:cache *' },
      options: { name: 'a:b@c', namespace: () => 'é', version: () => [1], tags: ['user:1', 'é'] },
    },
    stale: {
      args: [1],
      value: 1,
      options: { ttl: 1_000, stampede: { staleIfError: 500 }, maxBytes: 99, sizeOf: () => 7 },
    },
    compressed: { args: [1], value: 'memofold '.repeat(200) },
    custom: { args: [1], value: 'quiet', store: { serializer: shout } },
    quoted: { args: [1], value: 'nul\0', store: { serializer: shout } },
  };

  /** Without what is random, or up to the version of zlib. */
  const stable = (text: string) =>
    text
      .replace(/^mf1:[\w-]{16}([\w-]{16})?/, (_, id) => (id ? 'MARKER' : 'STAMP'))
      .replace(/"[\w-]{16}"/g, 'ID')
      .replace(/("zip":"zlib","length":)\d+(.*\n).*/, '$1$2');
  const stableAll = (records) => Object.entries(records).map(([key, text]) => [key, stable(text)]);
  /** Without the shared markers of tags, which the format has gained and a later fixture pins. */
  const withoutGains = (records) =>
    stableAll(records)
      .filter(([key]) => !key.includes(':@~all:'))
      .map(([key, text]) => [key, text.replace(/"shared":\{.*?\},/, '')]);

  function setUp({ store, options }, fn) {
    const fleet = createFleet();
    const link = fleet.connect(store);
    const call = memoize(fn, { name: 'quote', store: link.store, onError: 'throw', ...options });
    async function records() {
      const keys = await fleet.keys();
      const items = await fleet.server.read(keys, false);
      return Object.fromEntries(keys.map((key, at) => [key, items[at].value]));
    }
    return { fleet, link, call, records };
  }

  describe.each(Object.entries(CASES))('%s', (name, example) => {
    test('is written as it was', async () => {
      const { call, records } = setUp(example, async () => example.value);
      await call(...example.args);
      expect(withoutGains(await records())).toEqual(stableAll(fixture.entries[name]));
    });

    test('is read', async () => {
      const { fleet, call } = setUp(example, async () => 'computed');
      const records = Object.entries(fixture.entries[name]);
      await fleet.server.write(
        records.map(([key, value]) => ({ op: 'set', key, value, ttl: 1e6 })),
      );
      expect(await call(...example.args)).toStrictEqual(example.value);
      expect(await call.entries()).toMatchObject([{ key: example.args }]);
    });
  });

  test('a lease, the reset log and the messages are written as they were', async () => {
    const { link, call, records } = setUp({ options: { tags: ['t'] } }, held().fn);
    const publish = jest.spyOn(link.driver, 'publish');
    void call('ABC');
    await tick();
    await call.resetTag('a', 'é');
    const computing = await records();
    await call.reset('é');
    await call.reset();
    expect(withoutGains(computing)).toEqual(stableAll(fixture.computing));
    expect(publish.mock.calls.map((sent) => stable(sent.join(' ')))).toEqual(
      fixture.messages.map(stable),
    );
  });

  describe('with shared markers', () => {
    const gained = JSON.parse(
      readFileSync(join(__dirname, 'fixtures/store-v1-shared.json'), 'utf8'),
    );
    const example = { options: { tags: () => ['user:1', 'é'] } };

    async function holding(records, { store, options }) {
      const made = setUp({ store, options }, async () => 'computed');
      await made.fleet.server.write(
        Object.entries(records).map(([key, value]) => ({ op: 'set', key, value, ttl: 1e6 })),
      );
      return made;
    }

    test('an entry is written as it was', async () => {
      const { call, records } = setUp(example, async () => 'stored');
      await call(1);
      expect(stableAll(await records())).toEqual(stableAll(gained.entry));
    });

    test('an entry is read, and reset', async () => {
      const { call, link } = await holding(gained.entry, example);
      expect(await call(1)).toBe('stored');
      await link.store.resetTag('é');
      expect(await call(1)).toBe('computed');
    });

    test('a lease, the shared log and the messages are written as they were', async () => {
      const tagging = () => ({});
      const { link, call, records } = setUp(
        { options: { tags: ['t'], use: [tagging] } },
        held().fn,
      );
      const publish = jest.spyOn(link.driver, 'publish');
      void call('ABC');
      await tick();
      await link.store.resetTag('a', 'é');
      const computing = await records();
      await call.resetWhere(() => false);
      const messages = publish.mock.calls.map((sent) => sent.join(' '));
      expect(stableAll(computing)).toEqual(stableAll(gained.computing));
      expect(messages.map(stable)).toEqual(gained.messages.map(stable));
    });

    test('an entry without them stays a hit, until a memoizer that has its function resets it', async () => {
      const { store, options, value } = CASES.escaped;
      const { link, call } = await holding(fixture.entries.escaped, { store, options });
      await link.store.resetTag('other');
      expect(await call()).toBe(value);
      const app = createMemoizer({ store: link.store });
      const member = app.memoize(async () => 'computed', options);
      await app.resetTag('user:1');
      expect([await call.has(), await member.has()]).toEqual([false, false]);
    });
  });
});

describe('keys and values', () => {
  test('two arguments share an entry exactly when they are equal', async () => {
    const property = fc.asyncProperty(anyValue, anyValue, async (left, right) => {
      const store = memoryStore();
      const count = counter();
      const [a, b] = [0, 1].map(() =>
        memoize(async (arg) => count(arg), { name: 'f', store, onError: 'throw' }),
      );
      const first = await a(left);
      expect(fingerprint((await b.entries())[0].key)).toBe(fingerprint([left]));
      expect(await b(left)).toBe(first);
      expect((await b(right)) === first).toBe(fingerprint(left) === fingerprint(right));
    });
    await fc.assert(property, runs(200));
  });

  test('any value comes back equal, compressed or not', async () => {
    const property = fc.asyncProperty(anyValue, fc.nat(1), async (part, padding) => {
      const value = [part, 'é'.repeat(padding * 2_000)];
      const call = memoize(async () => value, {
        name: 'f',
        store: memoryStore(),
        onError: 'throw',
      });
      await call();
      expect(fingerprint(await call.peek())).toBe(fingerprint(value));
    });
    await fc.assert(property, runs(150));
  });

  const text = fc.oneof(
    fc.constantFrom(
      'a',
      'a:',
      'a:b',
      'a/b',
      'a:@a',
      'a:e:',
      'a%3a',
      '*',
      'a*',
      '[a]',
      '{a}',
      'a b',
    ),
    fc.constantFrom('"', "'", '\0', '\n', '#', '\ud800', '\ud801', '\ufffd', 'x'.repeat(10_000)),
  );
  const place = fc.tuple(text, text, fc.option(text, { nil: undefined }));

  test.each(['prefix', 'name', 'namespace'])('a %s and its escaped form differ', async (part) => {
    const fleet = createFleet();
    const calls = ['a b', 'a%20b', 'a%2520b'].map((text) => {
      const { prefix, ...options } = { prefix: 'p', name: 'f', [part]: text };
      return memoize(async () => text, { ...options, store: fleet.connect({ prefix }).store });
    });
    for (const call of calls) await call();
    expect(await Promise.all(calls.map((call) => call()))).toEqual(['a b', 'a%20b', 'a%2520b']);
  });

  test('no prefix, name or namespace reaches another, and every key suits every server', async () => {
    const property = fc.asyncProperty(place, place, text, async (here, there, word) => {
      fc.pre(here.some((part, at) => part !== there[at]));
      const fleet = createFleet();
      await fleet.server.write([{ op: 'set', key: here[0], value: 'foreign', ttl: Infinity }]);
      const [[a, link], [b]] = [here, there].map(([prefix, name, namespace], id) => {
        const link = fleet.connect({ prefix });
        const options = { name, namespace, store: link.store, tags: [word], onError: 'throw' };
        return [memoize(async () => id, options), link];
      });
      expect([await a(word), await b(word)]).toEqual([0, 1]);
      await Promise.all([a.reset(word), a.resetTag(word), a.reset(), a.prune()]);
      if (here[0] !== there[0]) await link.store.clear();
      expect(await b.entries()).toMatchObject([{ key: [word], value: 1, tags: [word] }]);
      expect(await fleet.contents()).toContain('foreign');

      for (const { keys = [], changes = [], message = '' } of link.requests) {
        for (const key of [...keys, ...changes.map(({ key }) => key)]) {
          expect(key).toMatch(/^[!-z|~]{1,220}$/);
        }
        for (const { value = '' } of changes) expect(value).not.toMatch(/[\0\p{Surrogate}]/u);
        expect(message).toMatch(/^[ -~]{0,3999}$/);
      }
    });
    await fc.assert(property, runs(80));
  });
});

describe('a damaged entry', () => {
  const KEY = 'memofold:@f:e:[]';

  async function damaged(change: (text: string) => string, storeOptions = {}, key = KEY) {
    const fleet = createFleet();
    const { onError, seen } = faults();
    const run = jest.fn(async () => ({ list: [new Date(1), 'text'] }));
    const { store } = fleet.connect(storeOptions);
    const call = memoize(run, { name: 'f', store, tags: ['t'], ttl: 60_000, onError });
    await call();
    const [{ value }] = await fleet.server.read([key], false);
    await fleet.server.write([{ op: 'set', key, value: change(value), ttl: 1_000 }]);
    return { call, run, codes: () => seen.map(({ code }) => code) };
  }

  const withBody = (body: string, fields: object) => (text: string) => {
    const header = { ...JSON.parse(text.slice(20, text.indexOf('\n'))), length: body.length };
    return `${text.slice(0, 20)}${JSON.stringify({ ...header, ...fields })}\n${body}`;
  };
  const bomb = deflateSync(`"${'0'.repeat(5_000_000)}"`).toString('base64');

  test.each([
    ['empty', () => ''],
    ['foreign text', () => 'hello'],
    ['not ASCII', () => '\ufffd'.repeat(30)],
    ['of a later version', (text) => text.replace('mf1:', 'mf2:')],
    ['cut short', (text) => withBody('12345', { format: 'json' })(text).slice(0, -1)],
    ['of an unknown format', withBody('1', { format: 'cbor' })],
    ['from a serializer that this store lacks', withBody('1', { format: 'custom' })],
    ['from an unknown compressor', withBody('AAAA', { zip: 'zstd' })],
    ['not zlib', withBody('AAAA', { zip: 'zlib' })],
    ['a compression bomb', withBody(bomb, { zip: 'zlib' })],
    ['nested without end', withBody('['.repeat(50_000) + ']'.repeat(50_000), {})],
    ['tagged wrongly', withBody('{"$memofold":"Function","state":"1"}', {})],
    ['short of shared generations', withBody('1', { shared: { space: '~all', gens: [] } })],
    ['shared with no space', withBody('1', { shared: { space: 'a b', gens: ['x'] } })],
    ['mistyped in its header', withBody('1', { tags: [[1, 2]], ttl: 'soon' })],
  ])('that is %s is a miss, reported and replaced', async (_, change) => {
    const { call, run, codes } = await damaged(change, { compress: { maxInflatedBytes: 1e6 } });
    const expected = { list: [new Date(1), 'text'] };
    expect([await call(), await call()]).toEqual([expected, expected]);
    expect([run.mock.calls.length, codes()]).toEqual([2, ['STORE_DAMAGED']]);
  });

  test('is not what a header with an unknown field makes', async () => {
    const { call, codes } = await damaged(withBody('7', { addedLater: true }));
    expect([await call(), codes()]).toEqual([7, []]);
  });

  test('never fails a call, holds it up or pollutes a prototype, whatever was done to it', async () => {
    const pieces = [
      '"',
      '{',
      '}',
      '[',
      ']',
      ',',
      ':',
      '\n',
      '-',
      '1e999',
      'null',
      'mf1:',
      '\ud800',
    ];
    const fields = ['"__proto__":{"polluted":1},', '"lease":0,', '"grace":1e99,', '"zip":"zlib",'];
    const edit = fc.tuple(fc.nat(), fc.nat(6), fc.oneof(fc.constantFrom(...pieces), fc.string()));
    const keys = fc.constantFrom(
      KEY,
      KEY,
      KEY,
      'memofold:@f:g',
      'memofold:@f:t:t',
      'memofold:@f:r',
      'memofold:@~all:t:t',
    );
    const field = fc.constantFrom('', ...fields);
    const property = fc.asyncProperty(
      fc.array(edit, { maxLength: 3 }),
      field,
      keys,
      async (edits, added, key) => {
        const change = (original: string) =>
          edits.reduce(
            (text, [position, cut, piece]) => {
              const at = position % (text.length + 1);
              return text.slice(0, at) + piece + text.slice(at + cut);
            },
            original.replace('{', `{${added}`),
          );
        const { call, run, codes } = await damaged(change, {}, key);
        const answer = call();
        // What now looks like a lease lasts as long as its slot.
        await tick(1_100);
        await answer;
        await call.entries();
        await call.resetTag('t');
        await call();
        const count = run.mock.calls.length;
        await call();
        expect(run).toHaveBeenCalledTimes(count);
        expect(codes().filter((code) => code !== 'STORE_DAMAGED')).toEqual([]);
        expect({}).not.toHaveProperty('polluted');
      },
    );
    await fc.assert(property, runs(150));
  });
});

test('a message that cannot be understood drops every copy, and fails nothing', async () => {
  const fleet = createFleet();
  const call = memoize(async () => 1, { name: 'f', store: fleet.connect().store, localTtl: 1e6 });
  const mistyped = '{"from":"x","space":"f","keys":[1]}';
  for (const line of ['', 'null', '{', '[]', '{"from":1}', '{"from":"x","later":1}', mistyped]) {
    await call();
    expect(call.stats().size).toBe(1);
    await fleet.server.publish('memofold:resets', line);
    expect(call.stats().size).toBe(0);
  }
});

test('a reset of very long keys, or of very many, reaches every local tier', async () => {
  const fleet = createFleet();
  const [a, b] = [0, 1].map(() =>
    memoize(async (id) => id, { name: 'f', store: fleet.connect().store, localTtl: 1e6 }),
  );
  await a.preload(Array.from({ length: 1_000 }, (_, id) => [id]));
  await b.resetWhere(({ value }) => value > 0);
  expect(a.stats().size).toBe(1);
  const long = 'é'.repeat(1_000);
  await a(long);
  await b.reset(long);
  expect(await a.has(long)).toBe(false);
});
