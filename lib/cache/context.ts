import { Monitor } from '../core/monitor';
import type { Backend } from '../stores/backend';
import { Flights } from './flights';
import { Lines } from './lines';
import type { CacheOptions } from './types';

/** What the calls of one cache share. Apart from the counters, it holds only work under way. */
export class Context {
  readonly monitor: Monitor;
  readonly flights = new Flights();
  readonly lines = new Lines();
  /** The ids of the entries that are being refreshed in the background. */
  readonly refreshing = new Set<string>();
  /** How many keys are being computed, until their values are committed. */
  computing = 0;
  readonly #writes = new Set<Promise<unknown>>();

  constructor(
    readonly backend: Backend,
    readonly defaults: CacheOptions,
  ) {
    this.monitor = new Monitor('cache', defaults.onError);
  }

  /** Notes a write that can fill an empty key, and that a later removal must so not overtake. */
  track<R>(write: Promise<R>): Promise<R> {
    this.#writes.add(write);
    return write.finally(() => this.#writes.delete(write));
  }

  /** Waits for the writes that have been noted so far. */
  async writesLanded(): Promise<void> {
    await Promise.allSettled(this.#writes);
  }
}
