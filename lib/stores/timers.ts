import { AsyncResource } from 'node:async_hooks';
import { withoutContext } from '../calls/awaitable';
import { isWorkerd } from '../calls/workerd';
import { MemoizeError } from '../errors';

export type Timer = ReturnType<typeof setTimeout>;

/** A deadline is counted in this many slices, so that a blocked thread uses up only one of them. */
const SLICES = 8;

/** A timer that fires this late shows that the thread was blocked. */
const LATE = 50;

/**
 * Made as the module loads, since Bun and Deno cannot cut a resource off from the request that made
 * it. On workerd one request may not enter another's context, and none outlives its request anyway.
 */
const root = isWorkerd()
  ? undefined
  : /* @__PURE__ */ withoutContext(/* @__PURE__ */ new AsyncResource('memofold'));

/** Runs `action` outside its caller's async context, so that nothing it starts holds a request. */
export const detached = <T>(action: () => T): T => (root ? root.runInAsyncScope(action) : action());

/** A timer that keeps alive neither the process nor its caller's async context. */
export function later(delay: number, action: () => void): Timer {
  const timer = detached(() => setTimeout(action, delay));
  (timer as Partial<Timer>).unref?.();
  return timer;
}

/** From half of `delay` to all of it, so that processes do not act in step. */
export const jitter = (delay: number): number => delay * (0.5 + Math.random() / 2);

/** Waits before a contended key is tried again: briefly at first, then for up to `waitInterval`. */
export function pause(waitInterval: number, round: number): Promise<void> {
  const delay = jitter(Math.min(waitInterval, 4 * 2 ** round));
  return new Promise((resolve) => setTimeout(resolve, delay));
}

/**
 * The outcome of `operation`, or `STORE_TIMEOUT`. Time in which the thread was blocked does not
 * count: timers run before sockets are read, so the answer may be waiting.
 * @param subject what did not answer, as a message starts with it
 */
export function within<T>(
  timeout: number,
  subject: string,
  operation: () => T | PromiseLike<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const outcome = Promise.resolve(operation());
    let timer: Timer | undefined;
    let isOver = false;
    function wait(left: number, extraSlices: number): void {
      const slice = Math.min(left, Math.ceil(timeout / SLICES));
      const dueAt = performance.now() + slice;
      timer = setTimeout(() => {
        if (extraSlices > 0 && performance.now() - dueAt > LATE) return wait(left, extraSlices - 1);
        if (left > slice) return wait(left - slice, extraSlices);
        const message = `${subject} gave no answer within ${timeout} ms. Check the server, or raise the store's \`timeout\`.`;
        reject(new MemoizeError('STORE_TIMEOUT', message));
      }, slice);
    }
    function stop(): void {
      isOver = true;
      if (!timer) return;
      // Node keeps its list of timers for this delay only if the last to leave was unreferenced.
      // Building that list again for each request is most of what a timer costs.
      (timer as Partial<Timer>).unref?.();
      clearTimeout(timer);
    }
    outcome.then(
      (answer) => (stop(), resolve(answer)),
      (error: Error) => (stop(), reject(error)),
    );
    // SQLite and the memory store answer at once, and then need no timer.
    void Promise.resolve().then(() => isOver || wait(timeout, SLICES));
  });
}
