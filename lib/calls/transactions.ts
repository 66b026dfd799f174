// How the resets that pass through no middleware, a collection's and a store's, find a transaction.

/** A reset that has been put off. */
export interface DeferredReset {
  /** Makes the reset. It may be called again after a failure. */
  readonly apply: () => unknown;
  /** Takes a failure of `apply`, which has no caller. Never throws. */
  readonly report: (error: unknown) => void;
}

/** One `run` of a `transactional()` whose work has not settled. */
export interface OpenTransaction {
  defer(reset: DeferredReset): void;
}

type Finder = () => OpenTransaction | undefined;

/** Registered, so that a store of the ESM build finds a transaction of the CommonJS build. */
const FINDERS = Symbol.for('memofold.transactions');

type Host = { [FINDERS]?: Finder[] };

/** Each copy of the package that has made a `transactional()` adds one. */
export function addTransactionFinder(finder: Finder): void {
  ((globalThis as Host)[FINDERS] ??= []).push(finder);
}

/** A transaction that the calling code is inside, whichever `transactional()` it belongs to. */
export const anyTransaction = (): OpenTransaction | undefined =>
  (globalThis as Host)[FINDERS]?.map((find) => find()).find(Boolean);
