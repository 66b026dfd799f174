import { MemoizeError } from './errors';

/** That of package.json, as a test makes sure. */
export const PACKAGE_VERSION = '0.1.0';

/** What one copy of the package leaves for another to read. Its fields are no public API. */
export interface Versioned {
  readonly packageVersion: string;
}

/** Where a store has its internals. Registered, so that the ESM and CommonJS builds agree. */
export const BACKEND: unique symbol = Symbol.for('memofold.backend');

/** What a store has under `BACKEND` for the code that cannot import the stores. */
export interface StoreInternals extends Versioned {
  /** The `resetTag` of some stores as tiers, the nearest first. */
  readonly tagResetterOf: (stores: readonly unknown[]) => (...tags: string[]) => Promise<void>;
}

/** Refuses the internals of another version, which this one could only misread. */
export function checkVersion<T extends Versioned>(subject: string, internals: T): T {
  if (internals.packageVersion === PACKAGE_VERSION) return internals;
  throw new MemoizeError(
    'UNSUPPORTED',
    `${subject} is from another version of memofold than this one, ${PACKAGE_VERSION}. ` +
      'Import both from one copy: `npm ls memofold` shows the copies, and `npm dedupe` merges them.',
  );
}
