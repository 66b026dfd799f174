import { ignore } from '../../calls/awaitable';
import type { Cache } from '../../core/layer';
import { startTimer } from '../../timer';

/** A timer that is this many milliseconds late is taken to have been dropped with its request. */
const MAX_LATENESS = 1_000;

/** The time in which a batch gathers keys. */
export interface Gathering {
  readonly ended: Promise<void>;
  /** Ends it without waiting for its timer, because the batch is full. */
  readonly hurry: () => void;
  /** Whether it should have ended long ago, so that a call which joined it might wait for ever. */
  readonly isOverdue: () => boolean;
}

interface Runtime {
  readonly process?: { versions?: { uv?: string }; nextTick(task: () => void): void };
}

const never = (): boolean => false;

/** Gives a function that starts a gathering: of `wait` ms, or with 0 until the promise jobs are done. */
export function gatherings(wait: number): (cache: Cache) => Gathering {
  // Not read during a call: workerd runs the waiting promise jobs when `process` is first read.
  const { process } = globalThis as Runtime;
  // Without Node's event loop, as on workerd, `nextTick` is one more promise job and comes too soon.
  const ticks = wait === 0 && process?.versions?.uv;

  return (cache) => {
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    if (ticks) {
      // A tick that is queued from a promise job runs when no promise job is left.
      void Promise.resolve().then(() => process.nextTick(end));
      return { ended, hurry: ignore, isOverdue: never };
    }
    const stop = startTimer(wait, end);
    const overdueAt = cache.now() + wait + MAX_LATENESS;
    return { ended, hurry: () => (stop(), end()), isOverdue: () => cache.now() > overdueAt };
  };
}
