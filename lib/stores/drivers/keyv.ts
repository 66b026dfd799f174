import { MemoizeError, show } from '../../errors';
import { defineStore } from '../define-store';
import type { BasicDriver } from '../driver';
import { hasMethods } from '../settings';
import type { Store, StoreOptions } from '../types';

/** What {@link keyvStore} uses of a Keyv 5 instance. */
export interface KeyvClient {
  readonly namespace?: string | undefined;
  readonly useKeyPrefix?: boolean;
  get(key: string): Promise<unknown>;
  getRaw?(key: string): Promise<unknown>;
  set(key: string, value: string, ttl?: number): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  iterator?: ((namespace: never) => AsyncIterable<unknown>) | undefined;
}

const PAGE_SIZE = 100;

/** `prefix` as Keyv's iterator shows it: behind the namespace, and cut after the first colon. */
function asListed({ namespace, useKeyPrefix }: KeyvClient, prefix: string): string {
  if (useKeyPrefix === false) return prefix;
  const isBare = !namespace || prefix.startsWith(`${namespace}:`);
  const whole = isBare ? prefix : `${namespace}:${prefix}`;
  return whole.slice(whole.indexOf(':') + 1);
}

/** Keyv turns most failures of its backend into a miss or `false`, which a store must not believe. */
function keyvDriver(keyv: KeyvClient): BasicDriver {
  async function get(key: string): Promise<string | undefined> {
    if (!keyv.getRaw) return (await keyv.get(key)) as string | undefined;
    return ((await keyv.getRaw(key)) as { value?: string } | undefined)?.value;
  }

  async function* keys(prefix: string): AsyncGenerator<string[]> {
    const listed = asListed(keyv, prefix);
    let page: string[] = [];
    let count = 0;
    for await (const pair of keyv.iterator!(keyv.namespace as never)) {
      const [key] = pair as [string];
      if (key.startsWith(listed)) page.push(prefix + key.slice(listed.length));
      if (++count % PAGE_SIZE > 0) continue;
      yield page;
      page = [];
    }
    yield page;
  }

  return {
    name: 'Keyv',
    get,
    keys: keyv.iterator && keys,
    async set(key, value, ttl) {
      // 0 means no limit, and overrides the instance's own default.
      if ((await keyv.set(key, value, ttl ?? 0)) === false) throw new Error('a write was refused');
    },
    async delete(key) {
      if ((await keyv.delete(key)) !== false || (await get(key)) === undefined) return;
      throw new Error('a delete was refused');
    },
  };
}

/**
 * A store on any Keyv backend. Keyv has no atomic writes and no broadcast, so between processes a
 * value may be computed twice, and a reset can lose against a write that is already on its way.
 */
export function keyvStore(keyv: KeyvClient, options?: StoreOptions): Store {
  if (!hasMethods(keyv, 'get', 'set', 'delete')) {
    const message = `keyvStore needs a Keyv instance, but ${show(keyv)} came. Pass new Keyv(backend).`;
    throw new MemoizeError('INVALID_ARGUMENT', message);
  }
  return defineStore(keyvDriver(keyv), options);
}
