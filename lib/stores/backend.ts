import { MemoizeError, show } from '../errors';
import { BACKEND, checkVersion } from '../version';
import type { StoreInternals } from '../version';
import type { Activity } from './connection/activity';
import type { Broadcast } from './connection/broadcast';
import type { AtomicDriver } from './driver';
import type { Settings } from './settings';
import type { Opener, Space } from './space/space';
import type { Store } from './types';

/** What a store is to the rest of the library. */
export interface Backend extends Omit<Store, 'attach' | 'resetTag' | 'close'> {
  readonly settings: Settings;
  readonly broadcast: Broadcast;
  /** The work under way. That on tiers counts with the one that holds the leases. */
  readonly activity: Activity;
  /** The driver of the tier that holds the leases. */
  readonly driver: AtomicDriver;
  /** Whether that driver's conditional writes hold between processes, as a basic driver's do not. */
  readonly isAtomic: boolean;
  /** The space with an id from `spaceId`. It is cheap, and holds nothing that needs releasing. */
  open(id: string, opener?: Opener): Space;
  close(): Promise<void>;
}

/** What a store carries under `BACKEND`. */
interface Carried extends StoreInternals {
  readonly backend: Backend;
}

/** @throws `INVALID_OPTION` for what is no store */
export function backendOf(store: unknown): Backend {
  const carried = (store as { [BACKEND]?: Carried } | null | undefined)?.[BACKEND];
  if (carried) return checkVersion('The store', carried).backend;
  throw new MemoizeError(
    'INVALID_OPTION',
    `A store is needed, but ${show(store)} came. Make one with memoryStore(), redisStore(client) or defineStore(driver).`,
  );
}
