import { batched, dependencies, memoize } from 'memofold';
import { failure, faults } from '../../support/calls';

/** A batched function that gives each key a promise, which awaits the call for its parent. */
function tree(parents: Record<string, string>) {
  const { onError, seen } = faults();
  const batches: string[][] = [];
  const pathOf = async (id: string) => (id in parents ? `${await path(parents[id])}/${id}` : id);
  const load = batched((ids: string[]) => (batches.push([...ids]), ids.map(pathOf)));
  const path = memoize(load, { use: [dependencies()], onError });
  return { path, batches, seen };
}

describe('dependencies, where a batch gives each key a promise', () => {
  const PARENTS = { leaf: 'branch', branch: 'root' };
  const PATHS = { root: 'root', branch: 'root/branch', leaf: 'root/branch/leaf' };

  describe.each([
    [['leaf', 'branch']],
    [['branch', 'leaf']],
    [['leaf', 'root']],
    [['root', 'leaf']],
    [['leaf', 'branch', 'root']],
    [['root', 'branch', 'leaf']],
  ])('%j in one turn', (ids) => {
    test('are no cycle, and each key is loaded once', async () => {
      const { path, batches, seen } = tree(PARENTS);
      expect(await Promise.all(ids.map((id) => path(id)))).toEqual(ids.map((id) => PATHS[id]));
      expect([batches[0], batches.flat().sort()]).toEqual([ids, ['branch', 'leaf', 'root']]);
      expect([path.stats().size, seen]).toEqual([3, []]);
    });

    test('go with a reset of the root', async () => {
      const { path } = tree(PARENTS);
      await Promise.all(ids.map((id) => path(id)));
      path.reset('root');
      expect(Object.keys(PATHS).filter((id) => path.has(id))).toEqual([]);
      expect(await path('leaf')).toBe(PATHS.leaf);
    });
  });

  test('a loadMany that awaits a key of its own batch is still a cycle', async () => {
    const load = batched((ids: number[]) => Promise.all(ids.map((id) => id && depth(id - 1))));
    const depth = memoize(load, { use: [dependencies()] });
    await expect(Promise.all([depth(1), depth(0)])).rejects.toEqual(failure('CYCLE'));
  });
});
