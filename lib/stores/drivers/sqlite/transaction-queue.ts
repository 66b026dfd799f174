import { jitter, later } from '../../timers';
import { isBusy } from './failures';

const LONGEST_PAUSE = 16;

/**
 * SQLite answers at once, so a long run of awaited calls would never let the event loop turn, and
 * no lease would be renewed. After this many milliseconds, the next transaction waits for a turn.
 */
const LONGEST_TURN = 50;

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
export class TransactionQueue {
  readonly #patience: number;
  readonly #waiters = new Set<Waiter>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** When the first transaction came since timers last ran. */
  #turnBegan: number | undefined;

  /** @param patience how many milliseconds a transaction may wait */
  constructor(patience: number) {
    this.#patience = patience;
  }

  /** Unless it has to wait, `transaction` runs at once, and its result or error is not a promise. */
  run<T>(transaction: () => T): T | Promise<T> {
    if (this.#waiters.size === 0) {
      try {
        if (!this.#isTurnOver()) return transaction();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      this.#retryAfter(1);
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

  #isTurnOver(): boolean {
    if (this.#turnBegan !== undefined) return performance.now() - this.#turnBegan > LONGEST_TURN;
    this.#turnBegan = performance.now();
    later(1, () => (this.#turnBegan = undefined));
    return false;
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
