import { MAX_DELAY } from '../settings';
import { lull } from './gather';

/** Counts the work that is under way on a store, so that `close` can wait for it. */
export class Activity {
  #count = 0;
  readonly #waiters = new Set<() => void>();

  /** Each call must be followed by one of `end`. */
  begin(): void {
    this.#count++;
  }

  readonly end = (): void => {
    if (--this.#count === 0 && this.#waiters.size > 0) void this.#wake();
  };

  add(work: Promise<unknown>): void {
    this.begin();
    work.then(this.end, this.end);
  }

  /** Resolves once nothing is under way, or else after `limit` milliseconds. */
  idle(limit: number): Promise<void> {
    return new Promise((resolve) => {
      const proceed = (): void => (clearTimeout(timer), this.#waiters.delete(proceed), resolve());
      const timer = setTimeout(proceed, Math.min(limit, MAX_DELAY));
      this.#waiters.add(proceed);
      void this.#wake();
    });
  }

  /** One piece of work may lead to the next, a few promise jobs after it has ended. */
  async #wake(): Promise<void> {
    await lull();
    if (this.#count === 0) for (const proceed of this.#waiters) proceed();
  }
}
