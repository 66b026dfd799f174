import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createMemoizer, memoize, memoizeMethod, memosOf } from 'memofold';
import * as node from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, runNode } from '../support/programs';
import { FORMS } from './forms';

const at = temporaryFolder();

function application(options = {}) {
  const app = createMemoizer(options);
  const double = app.memoize((n: number) => n * 2, { name: 'double' });
  const negate = app.memoize((n: number) => -n, { name: 'negate' });
  return { app, double, negate };
}

describe.each(FORMS)('the $form form', ({ save, load }) => {
  test("takes a memoizer, and writes each member's entries one a line", async () => {
    const [before, after] = [application(), application()];
    before.double.preload([[1], [2]]);
    before.negate(3);
    await save(before.app, at('file'));
    expect(readFileSync(at('file'), 'utf8').match(/^\{"key"/gm)).toHaveLength(3);
    expect(await load(after.app, at('file'))).toBe(3);
    expect([after.double.peek(2), after.negate.peek(3)]).toEqual([4, -3]);
    await expect(load(after.double, at('file'))).rejects.toThrow(/file: .*of a collection/);
  });

  test("takes an instance's methods, and a named cache", async () => {
    class Shapes {
      area(side: number) {
        return side ** 2;
      }
    }
    memoizeMethod(Shapes, 'area');
    const shapes = new Shapes();
    shapes.area(3);
    await save(memosOf(shapes), at('methods'));
    expect(await load(memosOf(new Shapes()), at('methods'))).toBe(1);

    const app = createMemoizer({ caches: { shared: {} } });
    app.cache('shared').warm([1], 'one');
    await save(app.cache('shared'), at('cache'));
    app.reset();
    expect(await load(app.cache('shared'), at('cache'))).toBe(1);
  });
});

describe('persist, with a collection', () => {
  test('saves only once a member has changed', async () => {
    const before = application();
    const first = await node.persist(before.app, at('file'));
    before.double(1);
    await first.close();

    const after = application();
    const second = await node.persist(after.app, at('file'));
    expect(after.double.has(1)).toBe(true);
    rmSync(at('file'));
    await second.close();
    expect(readdirSync(at())).toEqual([]);
  });

  test('saves a reset, and a member that comes or goes', async () => {
    const { app, double } = application();
    double(1);
    node.saveSnapshotSync(app, at('file'));
    const sizes = async (change: () => unknown) => {
      app.reset();
      const { close } = await node.persist(app, at('file'));
      change();
      await close();
      const { entries } = JSON.parse(readFileSync(at('file'), 'utf8'));
      return entries.map((member) => member.entries.length);
    };
    expect(await sizes(app.reset)).toEqual([0, 0]);

    const later = { one: () => 1 };
    let undo;
    const add = () => ((undo = app.memoizeMethod(later, 'one', { shared: true })), later.one());
    expect(await sizes(add)).toEqual([0, 0, 1]);
    expect(await sizes(undo)).toEqual([0, 0]);
  });

  test('refuses at once what it could never save, and leaves the file', async () => {
    const { app, double } = application();
    node.saveSnapshotSync(app, at('file'));
    const twin = app.memoize(double, { name: 'double' });
    await expect(node.persist(app, at('file'))).rejects.toMatchObject({ code: 'SNAPSHOT_NAME' });
    expect([readdirSync(at()), twin.has(1)]).toEqual([['file'], false]);
  });

  test("reports an unreadable file to the memoizer's onError", async () => {
    writeFileSync(at('file'), '{');
    const onError = jest.fn();
    await (await node.persist(application({ onError }).app, at('file'))).close();
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'SNAPSHOT_INVALID' }, { source: 'snapshot' }],
    ]);
  });

  test('saves a function that nothing else refers to any more', async () => {
    const program = `
      import { createMemoizer } from 'memofold';
      import { persist } from 'memofold/node';
      const app = createMemoizer();
      async function main() {
        const double = app.memoize((n) => n * 2, { name: 'double' });
        await persist(app, process.argv[1]);
        double(1);
      }
      await main();
      setTimeout(gc);`;
    await runNode(['--expose-gc', ...moduleArgs(program, at('file'))]);
    const after = application();
    node.loadSnapshotSync(after.app, at('file'));
    expect(after.double.peek(1)).toBe(2);
  });
});

describe('with a store', () => {
  const stored = () => memoize(async (n: number) => n * 2, { name: 'f', store: memoryStore() });

  test('the async forms go through it', async () => {
    const [before, after] = [stored(), stored()];
    await before(1);
    await node.saveSnapshot(before, at('file'));
    expect(await node.loadSnapshot(after, at('file'))).toBe(1);
    expect(await after.peek(1)).toBe(2);
  });

  test('the sync forms refuse, and begin nothing', async () => {
    const source = stored();
    await source(1);
    await node.saveSnapshot(source, at('file'));

    const fn = stored();
    const app = createMemoizer({ caches: { orders: { store: memoryStore() } } });
    for (const target of [fn, app]) {
      expect(() => node.loadSnapshotSync(target, at('file'))).toThrow(/await loadSnapshot/);
      expect(() => node.saveSnapshotSync(target, at('other'))).toThrow(/await saveSnapshot/);
    }
    expect(await fn.entries()).toEqual([]);
    expect(readdirSync(at())).toEqual(['file']);
  });

  test('persist saves when the process runs out of work, and lets it end', async () => {
    const program = `
      import { memoize } from 'memofold';
      import { persist } from 'memofold/node';
      import { memoryStore } from 'memofold/stores';
      const fn = memoize(async (n) => n * 2, { name: 'f', store: memoryStore() });
      await persist(fn, process.argv[1]);
      console.log(await fn(1), fn.stats().misses);`;
    const start = () => runNode(moduleArgs(program, at('file')));
    expect(await start()).toEqual({ stdout: '2 1\n', stderr: '' });
    expect(await start()).toEqual({ stdout: '2 0\n', stderr: '' });
  });
});
