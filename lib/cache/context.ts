import { Monitor } from '../core/monitor';
import type { Backend } from '../stores/backend';
import { Flights } from './flights';
import { Lines } from './lines';
import type { CacheOptions } from './types';

/** A key in its namespace. */
export interface Place {
  readonly namespace: string | undefined;
  readonly key: string;
}

/** What the calls of one cache share. Apart from the counters, it holds only work under way. */
export class Context {
  readonly monitor: Monitor;
  readonly flights = new Flights();
  readonly lines = new Lines();
  /** The plain writes on their way, which a later removal must not overtake. */
  readonly writing = new Set<Promise<unknown>>();
  /** The keys that are being computed, until their values are committed. */
  readonly computing = new Set<Place>();
  /** The ids of the entries that are being refreshed in the background. */
  readonly refreshing = new Set<string>();

  constructor(
    readonly backend: Backend,
    readonly defaults: CacheOptions,
  ) {
    this.monitor = new Monitor('cache', defaults.onError);
  }
}
