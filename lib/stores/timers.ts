import { MemoizeError } from '../errors';

/** A timer that fires this late shows that the thread was blocked. */
const LATE = 50;

export type Timer = ReturnType<typeof setTimeout>;

/** A timer that does not keep the process alive. */
export function later(delay: number, action: () => void): Timer {
  const timer = setTimeout(action, delay);
  (timer as Partial<Timer>).unref?.();
  return timer;
}

/** From half of `delay` to all of it, so that processes do not act in step. */
export const jitter = (delay: number): number => delay * (0.5 + Math.random() / 2);

/**
 * The outcome of `operation`, or `STORE_TIMEOUT`.
 * @param subject what did not answer, as a message starts with it
 */
export function within<T>(
  timeout: number,
  subject: string,
  operation: () => T | PromiseLike<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const outcome = Promise.resolve(operation());
    const deadline = performance.now() + timeout;
    const giveUp = (): void => {
      const message = `${subject} gave no answer within ${timeout} ms. Check the server, or raise the store's \`timeout\`.`;
      reject(new MemoizeError('STORE_TIMEOUT', message));
    };
    let timer = setTimeout(() => {
      // Timers run before sockets are read, so after a blocked thread the answer may be waiting.
      if (performance.now() - deadline > LATE) timer = setTimeout(giveUp, LATE);
      else giveUp();
    }, timeout);
    const stop = (): void => {
      // Node keeps its list of timers for this delay only if the last to leave was unreferenced.
      // Building that list again for each request is most of what a timer costs.
      (timer as Partial<Timer>).unref?.();
      clearTimeout(timer);
    };
    outcome.then(
      (answer) => (stop(), resolve(answer)),
      (error: Error) => (stop(), reject(error)),
    );
  });
}
