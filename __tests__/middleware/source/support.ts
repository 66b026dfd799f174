/** Every order of the items. */
export const ordersOf = <T>(items: T[]): T[][] =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => ordersOf(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

/** Follows a promise, so that a test can see that it has not settled yet. */
export function watched(promise: unknown) {
  const state: { value?: unknown; error?: unknown } = {};
  Promise.resolve(promise).then(
    (value) => (state.value = value),
    (error) => (state.error = error),
  );
  return state;
}

/** Fakes `setTimeout` alone, for each test of the block. */
export function useFakeTimeouts() {
  beforeEach(() => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });
  });
  afterEach(() => void jest.useRealTimers());
}
