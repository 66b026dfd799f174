import { failure } from '../../support/calls';
import { range, type Subject } from './subject';

const LONG = 'n'.repeat(300);
const NAMESPACES = [
  ...[
    undefined,
    'a',
    'A',
    'a:',
    'a:e:',
    'a:b',
    'a/b',
    'a*',
    'a?',
    '*',
    '[a]',
    '%',
    'a%',
    '_',
    '%61',
  ],
  ...['\\', '{a}', "a'--", 'a b', 'a\n', '\0', 'é', '\ud800', '\ud801', '#', LONG, `${LONG}n`],
];

export function removals({ cache: open, canList }: Subject) {
  const WIPES = {
    clear: (cache) => cache.clear(),
    resetTag: (cache) => cache.resetTag('tag'),
    ...(canList && { deleteMatched: (cache) => cache.deleteMatched('*') }),
  };

  test.each(Object.entries(WIPES))('%s touches no other namespace', async (_, wipe) => {
    const caches = NAMESPACES.map((namespace) => open({ namespace }));
    const fill = (at) => caches[at].write('key', at, { tags: ['tag'] });
    await Promise.all(range(caches.length).map(fill));
    for (const [at, cache] of caches.entries()) {
      await wipe(cache);
      const left = await Promise.all(caches.map((each) => each.read('key')));
      expect(left).toEqual(caches.map((_, other) => (other === at ? undefined : other)));
      await fill(at);
    }
  });

  test('resetTag removes the entries with any of its tags', async () => {
    const cache = open();
    const tagsByKey = { none: [], a: ['a'], ab: ['a', 'b'], c: ['c'], d: ['a:'] };
    for (const [key, tags] of Object.entries(tagsByKey)) await cache.write(key, 1, { tags });
    await cache.resetTag();
    await cache.resetTag('c', { namespace: 'other' });
    await cache.resetTag('b', 'a');
    const left = await cache.readMany(Object.keys(tagsByKey));
    expect([...left.keys()]).toEqual(['none', 'c', 'd']);
  });

  test('of racing deletes, one says that it removed the value', async () => {
    await open().write('key', 1);
    const answers = await Promise.all(range(8).map(() => open().delete('key')));
    expect(answers.filter(Boolean)).toHaveLength(1);
  });

  test.each(Object.entries({ ...WIPES, delete: (cache) => cache.delete('key') }))(
    '%s wins over a write that began before it',
    async (_, wipe) => {
      const cache = open();
      await Promise.all([cache.write('key', 'x'.repeat(50_000), { tags: ['tag'] }), wipe(cache)]);
      expect(await cache.has('key')).toBe(false);
    },
  );

  if (!canList) {
    test('deleteMatched and prune are unsupported', async () => {
      await open().write('key', 1);
      await expect(open().deleteMatched('*')).rejects.toEqual(failure('UNSUPPORTED', /list/));
      await expect(open().prune()).rejects.toEqual(failure('UNSUPPORTED', /list/));
      expect(await open().has('key')).toBe(true);
    });
    return;
  }

  test('deleteMatched removes the string keys that match, hashed ones too', async () => {
    const cache = open();
    const matching = [...range(600).map((id) => `user:${id}`), `user:${LONG}`, 'user:é\n{x}'];
    const others = ['users', 'a user:1', ['user:1'], 'post:1', 'post:2'];
    await cache.writeMany([...matching, ...others].map((key) => [key, 1]));
    await cache.write('user:old', 1, { version: 1 });
    expect(await cache.deleteMatched('user:*')).toBe(matching.length + 1);
    expect([...(await cache.readMany([...matching, ...others])).keys()]).toEqual(others);
    expect(await cache.deleteMatched(/^POST:\d$/gi)).toBe(2);
  });

  test('prune frees what a reset has ended', async () => {
    const cache = open();
    await cache.writeMany(new Map().set('a', 1).set('b', 2), { tags: ['tag'] });
    await cache.write('c', 3);
    await cache.resetTag('tag');
    expect(await cache.prune({ namespace: 'other' })).toBe(0);
    expect([await cache.prune(), await cache.prune(), await cache.read('c')]).toEqual([2, 0, 3]);
  });
}
