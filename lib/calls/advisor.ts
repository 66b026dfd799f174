import type { Tokens } from '../data/tokens';
import type { Reporter } from './faults';

/** A run that has been pending for so many milliseconds is taken to be stuck. */
export const STUCK_AFTER = 30_000;

/** Warns of a user's mistakes that would otherwise pass in silence. See handle/advice.ts. */
export interface Advisor {
  /** A call with an object among its arguments has found no fresh result. */
  missed(reporter: Reporter, tokens: Tokens, args: readonly unknown[]): void;
  /** A call has joined a run that has no time limit, and began so many milliseconds ago. */
  joined(reporter: Reporter, age: number): void;
  keyedAsUndefined(reporter: Reporter, args: readonly unknown[]): void;
  /** A large key has taken so many milliseconds to make. */
  keyedLarge(reporter: Reporter, duration: number): void;
  /** A function that is not declared async has returned this, which callers will not get. */
  promised(reporter: Reporter, promise: PromiseLike<unknown>): void;
  /** What to do when this result answers a second call, if that would be a mistake. */
  onReuseOf(reporter: Reporter, result: object): (() => void) | undefined;
}
