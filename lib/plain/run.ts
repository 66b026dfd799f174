import type { RowKey } from '../table/row-key';

/** One execution of the function, from just before it is called until its result is known. */
export interface Run {
  readonly key: RowKey;
  /** The objects that its key was made of, which its result may come to hold. */
  readonly sources: readonly object[] | undefined;
  /** `undefined` if it is not timed. */
  startTime: number | undefined;
  /** Set when a reset or a newer run has beaten it. It still answers its callers. */
  isBeaten: boolean;
}

/** A run whose function has returned a promise, which later calls of its key share. */
export interface PendingRun {
  readonly run: Run;
  /** The function's own. */
  readonly promise: Promise<unknown>;
  /** Settles as `promise` does, after the cache has dealt with the result. */
  readonly outcome: Promise<unknown>;
  /** Whether a value holds a part of the arguments that has changed since the promise was returned. */
  readonly holdsChanged: ((value: unknown) => boolean) | undefined;
  /** Set if its value does. */
  isSpoilt: boolean;
  joins: number;
  /** Set when a successor has taken the run over: the promise that it gives to callers. */
  handedOver: unknown;
}
