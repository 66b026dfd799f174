import { abortable, batched, cacheErrors, memoize } from 'memofold';
import { failure, held, settled } from '../../support/calls';
import { useFakeTimeouts, watched } from './support';

/** Has no `reason`, as React Native's. Like older workerd's, it gives listeners another `this`. */
class BareSignal {
  aborted = false;
  readonly listeners = new Set<(event: object) => void>();
  addEventListener(_type: string, listener: (event: object) => void) {
    this.listeners.add(listener);
  }
  removeEventListener(_type: string, listener: (event: object) => void) {
    this.listeners.delete(listener);
  }
}

class BareController {
  readonly signal = new BareSignal();
  abort() {
    if (this.signal.aborted) return;
    this.signal.aborted = true;
    for (const listener of [...this.signal.listeners]) listener.call(globalThis, { type: 'abort' });
  }
}

const ABORTED = { error: expect.objectContaining({ name: 'AbortError' }) };

describe.each([
  ['beside a native AbortController', AbortController],
  ['where AbortController is the polyfill too', BareController],
])('a signal without a reason, %s', (_, Controller) => {
  const Native = AbortController;
  beforeEach(() => void Object.assign(globalThis, { AbortController: Controller }));
  afterEach(() => void Object.assign(globalThis, { AbortController: Native }));
  useFakeTimeouts();

  test('rejects every call that has it with an AbortError, and aborts their runs', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable()] });
    const controller = new BareController();
    const { signal } = controller;
    const answers = [get(1, signal), get(1, signal), get(2, { signal })].map(watched);
    controller.abort();
    await settled();
    expect(answers).toEqual([ABORTED, ABORTED, ABORTED]);
    expect(runs.map(({ args }) => args[1])).toMatchObject([
      { aborted: true },
      { signal: { aborted: true } },
    ]);
    expect([signal.listeners.size, get.stats().size]).toEqual([0, 0]);
  });

  test('leaves the run to a caller who stays, and keeps no listener', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable()] });
    const [leaving, staying] = [new BareController(), new BareController()];
    const answers = [leaving, staying].map(({ signal }) => watched(get(1, signal)));
    leaving.abort();
    runs[0].resolve('row');
    await settled();
    expect(answers).toEqual([ABORTED, { value: 'row' }]);
    expect(runs).toMatchObject([{ args: [1, { aborted: false }] }]);
    expect(staying.signal.listeners.size).toBe(0);
  });

  test('that has already aborted starts no run, and gives one error each time', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable()] });
    const controller = new BareController();
    controller.abort();
    const answers = [1, 2].map((id) => watched(get(id, controller.signal)));
    await settled();
    expect([answers, runs]).toEqual([[ABORTED, ABORTED], []]);
    expect(answers[0].error).toBe(answers[1].error);
  });

  test('aborts a refresh', async () => {
    const get = memoize(held().fn, { use: [abortable()] });
    const controller = new BareController();
    const answer = watched(get.refresh(1, controller.signal));
    controller.abort();
    await settled();
    expect(answer).toEqual(ABORTED);
  });

  test('aborts a batch once all its callers have left', async () => {
    const { fn, runs } = held<string[]>();
    const get = memoize(batched(fn), { use: [abortable()] });
    const controllers = [new BareController(), new BareController()];
    const answers = controllers.map(({ signal }, id) => watched(get(id, signal)));
    await settled();
    const signal = runs[0].args[1] as AbortSignal;
    expect(controllers.map((each) => (each.abort(), signal.aborted))).toEqual([false, true]);
    await settled();
    expect(answers).toEqual([ABORTED, ABORTED]);
  });

  test('has cacheErrors remember a timeout, but no abort', async () => {
    const { fn, runs } = held();
    const get = memoize(fn, { use: [abortable(), cacheErrors(Infinity)], timeout: 10 });
    const controller = new BareController();
    const answers = [watched(get(1, controller.signal))];
    controller.abort();
    await settled();
    answers.push(watched(get(1, new BareController().signal)));
    jest.advanceTimersByTime(10);
    await settled();
    answers.push(watched(get(1)));
    await settled();
    const timedOut = { error: failure('TIMEOUT') };
    expect([answers, runs.length]).toEqual([[ABORTED, timedOut, timedOut], 2]);
  });
});
