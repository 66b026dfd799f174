/** What `keyvStore` uses of a Keyv 5 instance. */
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

export const adapterOf = (keyv: KeyvClient): Adapter | Map<string, unknown> | undefined =>
  (keyv as { opts?: { store?: Adapter } }).opts?.store;
