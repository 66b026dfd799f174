import { ignore } from '../core/awaitable';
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
  /** Resolves once the writes that have been tracked so far have settled. */
  writesLanded: Promise<void> = Promise.resolve();

  constructor(
    readonly backend: Backend,
    readonly defaults: CacheOptions,
  ) {
    this.monitor = new Monitor('cache', defaults.onError);
  }

  /** Takes note of a write that can fill an empty key: a later removal must not overtake it. */
  track<R>(write: Promise<R>): Promise<R> {
    this.writesLanded = Promise.allSettled([this.writesLanded, write]).then(ignore);
    return write;
  }
}
