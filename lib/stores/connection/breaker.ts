import type { Settings } from '../settings';
import type { Breaker } from '../types';

/** Stops the asking of one server after too many failures in a row. It runs no timer. */
export class CircuitBreaker implements Breaker {
  readonly #settings: Settings;
  readonly #onClose: () => void;
  #errorCount = 0;
  #probeAt = 0;
  #isProbing = false;
  #isDown = false;

  constructor(settings: Settings, onClose: () => void) {
    this.#settings = settings;
    this.#onClose = onClose;
  }

  get errorCount(): number {
    return this.#errorCount;
  }

  get state(): Breaker['state'] {
    if (!this.#isDown || this.#errorCount < this.#settings.errorThreshold) return 'closed';
    return performance.now() < this.#probeAt ? 'open' : 'half-open';
  }

  /** Whether an operation may go ahead. If so, it must end in `reset` or `fail`. */
  admit(): boolean {
    const { state } = this;
    if (state === 'closed') return true;
    if (state === 'open' || this.#isProbing) return false;
    return (this.#isProbing = true);
  }

  /** @param isOutage false for a refused write: that alone is no reason to stop reading */
  fail(isOutage: boolean): void {
    this.#isDown ||= isOutage;
    this.#errorCount++;
    this.#isProbing = false;
    this.#probeAt = performance.now() + this.#settings.probeInterval;
  }

  reset(): void {
    if (this.state !== 'closed') this.#onClose();
    this.#errorCount = 0;
    this.#isProbing = this.#isDown = false;
  }
}

/** Several breakers as one, which shows the worst of them. */
export function worstOf(breakers: readonly Breaker[]): Breaker {
  const has = (state: Breaker['state']): boolean => breakers.some((one) => one.state === state);
  return {
    get state() {
      return (['open', 'half-open'] as const).find(has) ?? 'closed';
    },
    get errorCount() {
      return Math.max(...breakers.map((one) => one.errorCount));
    },
    reset: () => breakers.forEach((one) => one.reset()),
  };
}
