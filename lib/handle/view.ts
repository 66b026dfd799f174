import type { Engine } from '../core/engine';
import type { HandleSteps } from '../core/layer';
import type { NewKey } from '../table/key';

/** What a handle's methods need of a cache. An engine is one, and upgrade.ts has the other. */
export interface View extends Pick<
  Engine,
  | 'monitor'
  | 'ownNamespace'
  | 'kinds'
  | 'identify'
  | 'returnsPromises'
  | 'size'
  | 'pendingCount'
  | 'now'
  | 'isLive'
  | 'delivered'
  | 'positionOf'
  | 'describe'
  | 'report'
  | 'warn'
  | 'require'
> {
  readonly layer: Omit<HandleSteps, 'renew'>;
  /** Stores a value, where the cache needs no run for that. */
  put?(key: NewKey, value: unknown): void;
}
