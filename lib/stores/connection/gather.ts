import { ignore } from '../../calls/awaitable';

/** Callers that are up to this many `await`s apart still share a batch. */
const IDLE_JOBS = 8;
const MAX_JOBS = 256;

/**
 * Resolves once `count` has stood still for a few promise jobs. A timer or `nextTick` would cost
 * a lone call more, and under a test's fake timers it would never fire.
 */
export async function lull(count: () => number = () => 0, idleJobs = IDLE_JOBS): Promise<void> {
  for (let jobs = 0, idle = 0; idle < idleJobs && jobs < MAX_JOBS; jobs++) {
    const before = count();
    await Promise.resolve();
    idle = count() === before ? idle + 1 : 0;
  }
}

/** Gathers the requests of one turn into one call of `send`. Each gets its whole answer. */
export function gather<T, R>(send: (requests: T[]) => Promise<R>): (request: T) => Promise<R> {
  let batch: { requests: T[]; answer: Promise<R> } | undefined;
  async function close(requests: T[]): Promise<R> {
    await lull(() => requests.length);
    batch = undefined;
    return send(requests);
  }
  return (request) => {
    const requests = batch?.requests ?? [];
    requests.push(request);
    return (batch ??= { requests, answer: close(requests) }).answer;
  };
}

/** Gives a promise that resolves once the work of all who came in the same turn has settled. */
export type Barrier = (work: Promise<unknown>) => Promise<void>;

/** Each has a promise of its own, so those who wait go on in the order in which they came. */
export function barrier(): Barrier {
  const all = gather((works: Promise<unknown>[]) => Promise.allSettled(works).then(() => lull()));
  return (work) => all(work).then(ignore);
}
