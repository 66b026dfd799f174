import { COUNT, checkOptions, either, oneOf } from '../check';
import { storeOver } from './define-store';
import { memoryDriver } from './drivers/memory';
import { ServerBackend } from './space/server-backend';
import { SERIALIZER, STORE_RULES, settingsOf } from './settings';
import type { Store, StoreOptions, StoreSerializer } from './types';

/** The options of {@link memoryStore}. */
export interface MemoryStoreOptions extends Omit<StoreOptions, 'serializer'> {
  /** It keeps this many of the entries last used, and never holds twice as many. Default 10,000. */
  maxSize?: number | undefined;
  /** `false` keeps values by reference, class instances too. Default: memofold's tagged JSON. */
  serializer?: StoreSerializer | false | undefined;
}

/** A store in this thread's memory. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  const { maxSize, serializer, ...common } = checkOptions('memoryStore()', options, {
    ...STORE_RULES,
    maxSize: COUNT,
    serializer: either(SERIALIZER, oneOf(false)),
  });
  const settings = { ...settingsOf(common), serializer };
  return storeOver(new ServerBackend(memoryDriver({ maxSize }), settings, true));
}
