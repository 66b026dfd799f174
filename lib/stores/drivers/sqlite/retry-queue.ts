import { jitter } from '../../timers';
import { isBusy } from './failures';

const LONGEST_PAUSE = 16;

interface Waiter {
  readonly deadline: number;
  /** Does the work and resolves, or throws. */
  readonly attempt: () => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Runs transactions in the order in which they came, and waits out a locked database between turns
 * of the event loop. SQLite's own wait would block the thread. A transaction that met a lock has
 * written nothing, so it is safe to run again.
 */
export class RetryQueue {
  readonly #patience: number;
  readonly #waiters = new Set<Waiter>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** @param patience how many milliseconds a transaction may wait */
  constructor(patience: number) {
    this.#patience = patience;
  }

  /** Unless it has to wait, `transaction` runs at once, and its result or error is not a promise. */
  run<T>(transaction: () => T): T | Promise<T> {
    if (this.#waiters.size === 0) {
      try {
        return transaction();
      } catch (error) {
        if (!isBusy(error)) throw error;
        this.#retryAfter(1);
      }
    }
    return new Promise((resolve, reject) => {
      const deadline = performance.now() + this.#patience;
      this.#waiters.add({ deadline, attempt: () => resolve(transaction()), reject });
    });
  }

  rejectAll(error: unknown): void {
    clearTimeout(this.#timer);
    for (const waiter of this.#waiters) waiter.reject(error);
    this.#waiters.clear();
  }

  #retryAfter(pause: number): void {
    this.#timer = setTimeout(() => {
      this.#retry();
      if (this.#waiters.size > 0) this.#retryAfter(Math.min(2 * pause, LONGEST_PAUSE));
      else this.#timer = undefined;
    }, jitter(pause));
  }

  #retry(): void {
    for (const waiter of this.#waiters) {
      try {
        waiter.attempt();
      } catch (error) {
        if (isBusy(error) && performance.now() < waiter.deadline) return;
        waiter.reject(error);
      }
      this.#waiters.delete(waiter);
    }
  }
}
