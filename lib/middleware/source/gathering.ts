import { ignore } from '../../calls/awaitable';
import type { Cache } from '../../core/layer';
import { startTimer } from '../../timer';

/** A timer that is this many milliseconds late is taken to have been dropped with its request. */
const MAX_LATENESS = 1_000;

/** Under fake timers, callers that are up to this many `await`s apart still share a batch. */
const IDLE_JOBS = 1_000;

/** The time in which a batch gathers keys. */
export interface Gathering {
  readonly ended: Promise<void>;
  /** Ends it without waiting for its timer. */
  readonly hurry: () => void;
  /** Hears that one more call waits for it, which must not hang on a timer that has been lost. */
  readonly awaited: () => void;
  /** Whether it should have ended long ago, so that its request is over. */
  readonly isOverdue: () => boolean;
}

interface Runtime {
  readonly process?: { versions?: { uv?: string }; nextTick: (task: () => void) => void };
}

const never = (): boolean => false;

/** Jest's, Vitest's and Sinon's stand-ins carry their clock or their record of calls. */
const isFake = (schedule: object): boolean => 'clock' in schedule || 'mock' in schedule;

/** Gives a function that starts a gathering: of `wait` ms, or with 0 until the promise jobs are done. */
export function gatherings(wait: number): (cache: Cache) => Gathering {
  // Not read during a call: workerd runs the waiting promise jobs when `process` is first read.
  const { process } = globalThis as Runtime;
  // Without Node's event loop, as on workerd, `nextTick` is one more promise job and comes too soon.
  const ticking = process?.versions?.uv ? process : undefined;
  const knownTick = ticking?.nextTick;

  return (cache) => {
    if (wait > 0) return untilTimer(wait, cache);
    if (!ticking) return isFake(setTimeout) ? untilIdle() : untilTimer(0, cache);
    const { nextTick } = ticking;
    return nextTick !== knownTick || isFake(nextTick) ? untilIdle() : untilTick(nextTick);
  };
}

function untilTick(nextTick: (task: () => void) => void): Gathering {
  // A tick that is queued from a promise job runs when no promise job is left.
  const ended = new Promise<void>((end) => void Promise.resolve().then(() => nextTick(end)));
  return { ended, hurry: ignore, awaited: ignore, isOverdue: never };
}

/** A fake tick or timer waits for the test to move its clock, but nothing can fake a promise job. */
function untilIdle(): Gathering {
  let idleJobs = 0;
  async function idle(): Promise<void> {
    while (idleJobs++ < IDLE_JOBS) await Promise.resolve();
  }
  return { ended: idle(), hurry: ignore, awaited: () => (idleJobs = 0), isOverdue: never };
}

function untilTimer(wait: number, cache: Cache): Gathering {
  let end!: () => void;
  const ended = new Promise<void>((resolve) => (end = resolve));
  const overdueAt = cache.now() + wait + MAX_LATENESS;
  const stopFirst = startTimer(wait, hurry);
  let stopSpare = ignore;
  let isOver = false;

  function hurry(): void {
    isOver = true;
    stopFirst();
    stopSpare();
    // A timer holds the async context of the caller who set it, even once it is over.
    stopSpare = ignore;
    end();
  }

  function awaited(): void {
    stopSpare();
    if (!isOver) stopSpare = startTimer(wait, hurry);
  }

  return { ended, hurry, awaited, isOverdue: () => cache.now() > overdueAt };
}
