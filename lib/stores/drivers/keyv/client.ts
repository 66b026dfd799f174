import { hasMethods } from '../../settings';

/** What `keyvStore` uses of a Keyv instance. */
export interface KeyvClient {
  readonly namespace?: string | undefined;
  readonly useKeyPrefix?: boolean;
  get(key: string): Promise<unknown>;
  getRaw?(key: string): Promise<unknown>;
  set(key: string, value: string, ttl?: number): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  iterator?: ((namespace: never) => AsyncIterable<unknown>) | undefined;
}

/** The storage adapter behind a Keyv instance. */
export interface Adapter {
  readonly opts?: { readonly dialect?: string; readonly url?: string };
  iterator?(namespace: string | undefined): AsyncIterable<unknown>;
}

/** What Keyv 6 puts around a `Map`, or around an adapter that was written for Keyv 5. */
export interface Wrapper {
  readonly store: Adapter & { entries?(): Iterable<unknown> };
  getKeyPrefix(key: string, namespace: string | undefined): string;
}

/** What differs between the versions of Keyv. */
interface Insides {
  /** Up to Keyv 5. */
  readonly opts?: { readonly store?: Adapter | Map<string, unknown> };
  readonly store?: Adapter;
  readonly sanitize?: { cleanKey?(key: string): string };
}

export const adapterOf = (keyv: KeyvClient): Adapter | Map<string, unknown> | undefined =>
  (keyv as Insides).opts?.store ?? (keyv as Insides).store;

/** From Keyv 6 on it is the adapter that puts the namespace before a key, and Keyv never does. */
export const leavesKeysWhole = (keyv: KeyvClient): boolean =>
  (keyv as Insides).opts === undefined && (keyv as Insides).store !== undefined;

export const isWrapper = (adapter: unknown): adapter is Wrapper =>
  hasMethods(adapter, 'getKeyPrefix') && hasMethods((adapter as Wrapper).store, 'get', 'set');

const PUNCTUATED = 'a;b--c/*d../e';

/** The option `sanitize` of Keyv 6 cuts text out of keys, so that two calls could share one. */
export const altersKeys = (keyv: KeyvClient): boolean =>
  ((keyv as Insides).sanitize?.cleanKey?.(PUNCTUATED) ?? PUNCTUATED) !== PUNCTUATED;
