/** The ways to settle a promise ahead of what it waits for. */
export interface Early<T> {
  readonly resolve: (value: T | PromiseLike<T>) => void;
  readonly reject: (reason: unknown) => void;
}

/**
 * A promise that settles as `awaited` does, unless something settles it first.
 * @param arm sets up that something, such as a timer, and returns what takes it down again. That
 * is called once, as soon as the promise has settled either way.
 */
export function unlessEarlier<T>(
  awaited: PromiseLike<T>,
  arm: (early: Early<T>) => () => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let isOver = false;
    let disarm: (() => void) | undefined;
    const ending =
      <Outcome>(settle: (outcome: Outcome) => void) =>
      (outcome: Outcome): void => {
        isOver = true;
        settle(outcome);
        disarm?.();
        disarm = undefined;
      };
    const early: Early<T> = { resolve: ending(resolve), reject: ending(reject) };
    awaited.then(early.resolve, early.reject);
    const takeDown = arm(early);
    if (isOver) takeDown();
    else disarm = takeDown;
  });
}
