import { Call } from '../../core/call';
import type { Address } from '../../core/call';
import { sameKey } from '../../table/key';
import { KeyMap } from '../../table/key-map';
import type { Selection } from '../../core/layer';

/** Beyond this many failures, the oldest is forgotten. */
const MAX_FAILURES = 10_000;

/** A failure that `cacheErrors` remembers. */
export interface Failure {
  /** Throws the error, or returns the one promise that is rejected with it. */
  readonly repeat: () => unknown;
  readonly failedAt: number;
  readonly expiresAt: number;
  /** Set once a store has been asked for a value to give in its place, and had none. */
  hasNoValue?: boolean;
}

/** Stands for a run, without holding its arguments, its receiver or its async context. */
export type Attempt = Call;

/**
 * The latest run of each key, while it is pending and after it has failed. A reset forgets pending
 * runs too, so that a failure which began before the reset is not remembered after it.
 */
export class Attempts {
  readonly #latest: KeyMap<Attempt> = new KeyMap();
  readonly #pending: Set<Attempt> = new Set();
  /** Oldest first. */
  readonly #failures: Map<Attempt, Failure> = new Map();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** Its key must have been forgotten. */
  begin({ callee, key, version }: Call): Attempt {
    const attempt = new Call(callee, undefined, [], key, version);
    this.#latest.set(key, attempt);
    this.#pending.add(attempt);
    return attempt;
  }

  end(attempt: Attempt): void {
    if (this.#pending.delete(attempt) || this.#failures.delete(attempt))
      this.#latest.delete(attempt.key);
  }

  fail(attempt: Attempt, repeat: Failure['repeat'], lifetime: number): void {
    if (!this.#pending.delete(attempt)) return;
    const now = this.#now();
    this.#failures.set(attempt, { repeat, failedAt: now, expiresAt: now + lifetime });
    for (const [oldest, { expiresAt }] of this.#failures) {
      if (now < expiresAt && this.#failures.size <= MAX_FAILURES) break;
      this.end(oldest);
    }
  }

  failureOf({ key, version }: Address): Failure | undefined {
    const attempt = this.#failures.size > 0 ? this.#latest.get(key) : undefined;
    const failure = attempt && this.#failures.get(attempt);
    if (!failure || !sameKey(attempt.version, version)) return undefined;
    const now = this.#now();
    return failure.failedAt <= now && now < failure.expiresAt ? failure : undefined;
  }

  /** A failure has no value or tags to match, so it goes with every reset that reaches its call. */
  forget(selection: Selection): void {
    const reached =
      selection.type === 'call'
        ? [this.#latest.get(selection.key)]
        : [...this.#pending, ...this.#failures.keys()].filter(selection.reaches);
    for (const attempt of reached) if (attempt) this.end(attempt);
  }
}
