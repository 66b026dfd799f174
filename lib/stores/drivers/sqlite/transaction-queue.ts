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
  /** When a lock was first and last met, if no transaction has got through since. */
  #lock: { readonly firstMet: number; readonly lastMet: number } | undefined;

  /** @param patience how many milliseconds a transaction may wait */
  constructor(patience: number) {
    this.#patience = patience;
  }

  /** Unless it has to wait, `transaction` runs at once, and its result or error is not a promise. */
  run<T>(transaction: () => T): T | Promise<T> {
    if (this.#waiters.size === 0) {
      // A lock that nobody has met for this long may since have been released.
      if (this.#lock && performance.now() - this.#lock.lastMet > this.#patience) {
        this.#lock = undefined;
      }
      try {
        if (!this.#isTurnOver()) return this.#attempt(transaction);
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      this.#retryAfter(1);
    }
    return new Promise((resolve, reject) => {
      // One lock is waited for once. Otherwise each batch of a burst would add a wait of its own.
      const deadline = (this.#lock?.firstMet ?? performance.now()) + this.#patience;
      this.#waiters.add({ deadline, attempt: () => resolve(this.#attempt(transaction)), reject });
    });
  }

  rejectAll(error: unknown): void {
    clearTimeout(this.#timer);
    for (const waiter of this.#waiters) waiter.reject(error);
    this.#waiters.clear();
  }

  #attempt<T>(transaction: () => T): T {
    const firstMet = this.#lock?.firstMet;
    this.#lock = undefined;
    try {
      return transaction();
    } catch (error) {
      const now = performance.now();
      if (isBusy(error)) this.#lock = { firstMet: firstMet ?? now, lastMet: now };
      throw error;
    }
  }

  #isTurnOver(): boolean {
    if (this.#turnBegan !== undefined) return performance.now() - this.#turnBegan > LONGEST_TURN;
    this.#turnBegan = performance.now();
    later(1, () => (this.#turnBegan = undefined));
    return false;
  }

  #retryAfter(pause: number): void {
    this.#timer = setTimeout(() => {
      this.#turnBegan = undefined;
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
