// What only a process of its own can show: the memory that stays held, and a death.
import { moduleArgs, runNode } from '../support/programs';
import { asyncOnly, DOORS, FULL_DOORS } from '../support/doors';
import type { Door } from '../support/doors';

/** Runs `body` through each door, against the built package, and gives its results by door. */
async function throughDoors(doors: Door[], body: string): Promise<object> {
  const source = `
    import { AsyncLocalStorage } from 'node:async_hooks';
    import * as memofold from 'memofold';
    import { DOORS } from './__tests__/support/doors.ts';
    const collect = async () => { for (let i = 0; i < 3; i++) { await new Promise(setImmediate); gc(); } };
    const results = {};
    for (const door of DOORS.filter(({ name }) => process.argv.includes(name)))
      results[door.name] = await door.open(async (memoize) => { ${body} });
    process.stdout.write(JSON.stringify(results), () => process.exit());`;
  const names = doors.map(({ name }) => name);
  const flags = ['--expose-gc', '--import', 'tsx'];
  // Only the exit code counts: Node itself writes to stderr when async recursion overflows.
  const { stdout } = await runNode([...flags, ...moduleArgs(source, ...names)]);
  return JSON.parse(stdout);
}

const each = (doors: Door[], result: unknown) =>
  Object.fromEntries(doors.map(({ name }) => [name, result]));

describe('nothing that a cache keeps holds the context of the request that filled it', () => {
  // The scope's own run is outside the requests here, so its entries outlive them too.
  const heldAfter = (options: string, fill: string) => `
    const requests = new AsyncLocalStorage();
    const fn = memoize((id) => id, ${options});
    const contexts = [];
    await (async () => {
      for (let id = 0; id < 20; id++) {
        const context = { id };
        contexts.push(new WeakRef(context));
        await requests.run(context, async () => void (await ${fill}));
      }
    })();
    await collect();
    requests.disable();
    return { held: contexts.filter((context) => context.deref()).length, size: fn.stats().size };`;

  test.each([
    ['a miss and a hit', asyncOnly(DOORS), '{}', 'fn(id).then(() => fn(id))'],
    ['a joined call', asyncOnly(DOORS), '{ ttl: 1e9 }', 'Promise.all([fn(id), fn(id)])'],
    ['warm', asyncOnly(FULL_DOORS), '{}', 'fn.warm([id], id % 2 ? id : Promise.resolve(id))'],
    [
      'refresh, under other options',
      asyncOnly(FULL_DOORS),
      '{ ttl: 1e9, timeout: 1e9, stampede: true, copyOnRead: true, tags: ["a"], clock: memofold.coarseClock(1e6) }',
      'fn.refresh(id)',
    ],
  ])('%s', async (_, doors, options, fill) => {
    expect(await throughDoors(doors, heldAfter(options, fill))).toEqual(
      each(doors, { held: 0, size: 20 }),
    );
  });
});

describe('a stack overflow reaches the caller, and the cache stays usable', () => {
  test.each([
    ['without options', DOORS, '{}'],
    ['with middleware', FULL_DOORS, '{ ttl: 1e9, stampede: true, retryWaiters: true }'],
  ])('%s', async (_, all, options) => {
    // A store answers before the function starts, so each level there has a stack of its own.
    const doors = all.filter(({ name }) => !name.includes('store'));
    const body = `
      const step = door.isAsync ? async (n) => (n ? 1 + (await fn(n - 1)) : 0) : (n) => (n ? 1 + fn(n - 1) : 0);
      const fn = memoize(step, { ...${options}, onError() {} });
      let caught;
      try { await fn(50_000); } catch (error) { caught = error.name; }
      await new Promise(setImmediate);
      const timers = process.getActiveResourcesInfo().filter((type) => type === 'Timeout');
      return [caught, timers, fn.stats().pending, await fn(100), await fn(200)];`;
    expect(await throughDoors(doors, body)).toEqual(each(doors, ['RangeError', [], 0, 100, 200]));
  });
});

test('an overflow under `timeout` leaves no timer to keep the process alive', async () => {
  // Each length of padding makes the stack run out at another point of a miss.
  const source = `import { memoize } from 'memofold';
    const outcomes = new Set();
    for (let padding = 0; padding < 150; padding++) {
      const fn = memoize(async (n) => (n ? 1 + (await fn(n - 1)) : 0), { timeout: 1e9 });
      await Reflect.apply(() => fn(50_000), null, new Array(padding)).catch(({ name }) => outcomes.add(name));
      await new Promise(setImmediate);
      if (process.getActiveResourcesInfo().includes('Timeout')) outcomes.add('a timer');
    }
    process.stdout.write([...outcomes].join(), () => process.exit());`;
  const flags = ['--no-opt', '--no-sparkplug', '--stack-size=120'];
  expect((await runNode([...flags, ...moduleArgs(source)])).stdout).toBe('RangeError');
});
