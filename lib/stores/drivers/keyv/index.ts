import { MemoizeError, show } from '../../../errors';
import { defineStore } from '../../define-store';
import type { BasicDriver } from '../../driver';
import { hasMethods } from '../../settings';
import type { Store, StoreOptions } from '../../types';
import { altersKeys, type KeyvClient } from './client';
import { strictnessOf } from './failures';
import { canList, listKeys } from './listing';

export type { KeyvClient };

function keyvDriver(keyv: KeyvClient): BasicDriver {
  const strictly = strictnessOf(keyv);

  /** Unlike `get`, `getRaw` passes on what the adapter throws. */
  async function get(key: string): Promise<string | undefined> {
    if (!keyv.getRaw) return (await strictly(() => keyv.get(key))) as string | undefined;
    return ((await strictly(() => keyv.getRaw!(key))) as { value?: string } | undefined)?.value;
  }

  async function* keys(prefix: string): AsyncGenerator<string[]> {
    const pages = listKeys(keyv, prefix);
    for (let page; !(page = await strictly(() => pages.next())).done;) yield page.value;
  }

  return {
    name: 'Keyv',
    get,
    keys: canList(keyv) ? keys : undefined,
    async set(key, value, ttl) {
      // 0 means no limit, and overrides the instance's own default.
      const isDone = await strictly(() => keyv.set(key, value, ttl ?? 0));
      if (isDone === false) throw new Error('a write was refused');
    },
    async delete(key) {
      const isDone = await strictly(() => keyv.delete(key));
      if (isDone === false && (await get(key)) !== undefined)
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
  if (altersKeys(keyv)) {
    const message =
      'keyvStore got a Keyv that sanitizes keys, so different calls would share an entry. Pass one without `sanitize.keys`.';
    throw new MemoizeError('INVALID_ARGUMENT', message);
  }
  return defineStore(keyvDriver(keyv), options);
}
