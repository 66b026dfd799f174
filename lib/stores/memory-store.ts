import { storeOver } from './define-store';
import { DEFAULT_MAX_SIZE, memoryDriver } from './drivers/memory';
import { ServerBackend } from './server-backend';
import { OPTION_NAMES, checkNames, settingsOf, wholeNumber } from './settings';
import type { Store, StoreOptions, StoreSerializer } from './types';

/** The options of {@link memoryStore}. */
export interface MemoryStoreOptions extends Omit<StoreOptions, 'serializer'> {
  /** It keeps this many of the entries last used, and never holds twice as many. Default 10,000. */
  maxSize?: number;
  /** `false` keeps values by reference, class instances too. Default: memofold's tagged JSON. */
  serializer?: StoreSerializer | false;
}

/** A store in this thread's memory. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkNames(options, ['maxSize', ...OPTION_NAMES], 'options');
  const { maxSize, serializer, ...common } = options;
  const settings = {
    ...settingsOf({ ...common, serializer: serializer === false ? undefined : serializer }),
    serializer,
  };
  const driver = memoryDriver({ maxSize: wholeNumber('maxSize', maxSize, DEFAULT_MAX_SIZE) });
  return storeOver(new ServerBackend(driver, settings, true));
}
