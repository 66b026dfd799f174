import { ignore } from './awaitable';

/** Past so many runs inside each other, the stack may be nearly full. */
export const DEEP = 9;

/**
 * The runs whose functions have yet to return, outermost first. A run goes here before its function
 * is called, so that a reset from inside can find it.
 *
 * Whoever calls the function pops the run, by `stack.runs[(stack.depth = depth)] = undefined`.
 * That is no method, because after a stack overflow a call to it could fail too.
 */
export class RunStack<Run> {
  /** With room for one run, which is all that most caches need. */
  readonly runs: (Run | undefined)[] = [undefined];
  depth: number = 0;

  get top(): Run {
    return this.runs[this.depth - 1]!;
  }

  push(run: Run): void {
    this.runs[this.depth++] = run;
  }

  all(): Run[] {
    return this.runs.slice(0, this.depth) as Run[];
  }

  /**
   * A promise of what a function has returned. On a nearly full stack, Node could record a rejection
   * but fail to record its handler, and would then report it as unhandled. So in a deep recursion
   * the handler is attached from a later microtask.
   */
  promiseOf(result: PromiseLike<unknown>): Promise<unknown> {
    if (this.depth <= DEEP) return Promise.resolve(result);
    return Promise.resolve().then(() => result);
  }
}

/** Stands in for the result while the function runs, to tell its throws from the cache's own. */
export const RUNNING: unique symbol = Symbol('running');

/** Copies the arguments. A memoized function passes on only copies, so that a hit allocates none. */
export const copyArguments = (...args: unknown[]): unknown[] => args;

/**
 * For a function's promise that the stack has left no room to wait for, so that its rejection does
 * not go unhandled. Bind it and queue it: compiling it for a direct call would take room too.
 */
export function abandon(promise: Promise<unknown>): void {
  promise.catch(ignore);
}

/** Rejects in a later microtask, for the reason that `promiseOf` gives. */
export const rejectLater = (error: unknown): Promise<never> =>
  Promise.resolve().then(() => {
    throw error;
  });
