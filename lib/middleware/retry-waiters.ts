import type { Call } from '../core/call';
import type { Middleware } from '../core/layer';

/** Each failure wakes all who have joined the run, so only this many of them join the next. */
const MAX_AWAKE = 16;

/** Those who waited for one failed run. */
interface Queue {
  awake: number;
  /** In turn. Each is the function that wakes one. */
  readonly sleepers: Set<() => void>;
}

/** Waits until a place is handed on to the call, unless its caller leaves first. */
function sleep(call: Call, { sleepers }: Queue): Promise<void> {
  let wake!: () => void;
  const woken = call.waitFor(new Promise<void>((resolve) => sleepers.add((wake = resolve))));
  return woken.catch((reason: unknown) => {
    // If it has been given a place meanwhile, it goes on, and so hands that on in its turn.
    if (sleepers.delete(wake)) throw reason;
  });
}

function wakeUp(queue: Queue, count: number): void {
  for (const wake of queue.sleepers) {
    if (count-- === 0) return;
    queue.sleepers.delete(wake);
    queue.awake++;
    wake();
  }
}

/**
 * A call that joined a failed run is made again: the first to do so runs the function, and the
 * others join it. It starts from the top, since its arguments may have changed while it waited.
 */
export const retryWaiters: Middleware = (next, cache) => {
  const queues = new WeakMap<Call, Queue>();

  async function retry(call: Call, queue: Queue, failure: unknown): Promise<unknown> {
    if (call.hasLeft) throw failure;
    if (queue.awake < MAX_AWAKE) queue.awake++;
    else await sleep(call, queue);
    try {
      if (call.hasLeft) throw failure;
      const value = await call.callee.memoized.apply(call.receiver, call.args as unknown[]);
      wakeUp(queue, Infinity);
      return value;
    } finally {
      queue.awake--;
      wakeUp(queue, 1);
    }
  }

  return {
    answer(call) {
      const pending = cache.pendingFor(call);
      const result = next.answer(call);
      if (!pending) return result;
      const queue = queues.get(pending) ?? { awake: 0, sleepers: new Set() };
      queues.set(pending, queue);
      return (result as Promise<unknown>).catch((failure) => retry(call, queue, failure));
    },
  };
};
