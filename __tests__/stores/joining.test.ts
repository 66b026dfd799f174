import { abortable, memoize } from 'memofold';
import { watched } from '../middleware/source/support';
import { held } from '../support/calls';
import { createFleet, tick } from '../support/simulated-fleet';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

describe.each([undefined, 60_000])('a moved caller, with localTtl %p', (localTtl) => {
  /** A waits for a refresh that a reset beats, and is then moved to the run of B. */
  async function moveA(signalOfA?: AbortSignal) {
    const { fn, runs } = held();
    const { store } = createFleet().connect();
    const options = { name: 'f', store, localTtl, tags: () => ['kept'], use: [abortable()] };
    const get = memoize(fn as (key: number, signal?: AbortSignal) => Promise<unknown>, options);
    const callerB = new AbortController();
    void get.refresh(1);
    await tick();
    await get.resetTag('other');
    const a = watched(signalOfA ? get(1, signalOfA) : get(1));
    await tick();
    await get.reset(1);
    const b = watched(get(1, callerB.signal));
    await tick();
    runs[0].resolve('beaten');
    await tick();
    callerB.abort('B left');
    await tick(100);
    expect(b).toEqual({ error: 'B left' });
    return { a, runs };
  }

  test('is not rejected with the abort of another', async () => {
    const { a, runs } = await moveA();
    runs.at(-1)!.resolve('new');
    await tick();
    expect(a).toEqual({ value: 'new' });
  });

  test('can abort the run that it comes to start', async () => {
    const callerA = new AbortController();
    const { a, runs } = await moveA(callerA.signal);
    const signal = runs[2].args[1] as AbortSignal;
    expect([a, signal.aborted]).toEqual([{}, false]);
    callerA.abort('A left');
    await tick();
    expect([a, signal.aborted]).toEqual([{ error: 'A left' }, true]);
  });
});
