import type { Address } from '../call';
import type { Entry } from '../entry';
import type { CacheEvent, CallName, EventType, EvictReason, FaultSource } from './types';
import { namespaceOf, valuesOf } from '../key';
import type { Key } from '../key';
import type { Layer } from '../layer';
import type { Monitor } from './monitor';

const valuesOfKey = (key: Key | undefined): unknown[] | undefined =>
  key === undefined ? key : valuesOf(key);

/** Turns a cache's keys and entries into the events and faults that users see. */
export class Announcer {
  declare readonly monitor: Monitor;
  declare readonly name: string;
  /** A fixed namespace is left out of the keys, so that it costs a hit nothing. */
  declare readonly ownNamespace: string | undefined;
  /** The `observe` step, where a layer overrides it. */
  protected observe: Layer['observe'] | undefined;

  constructor(monitor: Monitor, namespace: unknown) {
    this.monitor = monitor;
    this.name = monitor.name;
    this.ownNamespace = typeof namespace === 'string' ? namespace : undefined;
  }

  announce(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
    const { counters, listenerTotal } = this.monitor;
    if (type === 'hit') counters.hits++;
    else if (type === 'miss') counters.misses++;
    else if (type === 'store') counters.stores++;
    else if (type === 'evict') counters.evictions++;
    else counters.expirations++;
    if (listenerTotal > 0 || this.observe !== undefined) this.publishEvent(type, subject, reason);
  }

  private publishEvent(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
    let built: CacheEvent | undefined;
    const event = (): CacheEvent =>
      (built ??= {
        type,
        name: this.name,
        ...this.describe(subject),
        ...('value' in subject && { value: subject.value }),
        ...(reason && { reason }),
      } as CacheEvent);

    this.monitor.publish(type, event, () => {
      try {
        this.observe?.(type, event);
      } catch (error) {
        this.warn(error, 'middleware', subject.key);
      }
    });
  }

  describe({ key, version }: Address): CallName {
    const name: CallName = { key: valuesOf(key) };
    const namespace = namespaceOf(key, this.ownNamespace);
    if (namespace !== undefined) name.namespace = namespace;
    if (version !== undefined) name.version = valuesOf(version)[0];
    return name;
  }

  report(error: unknown, source: FaultSource, key?: Key): void {
    this.monitor.report(error, source, valuesOfKey(key));
  }

  warn(error: unknown, source: FaultSource, key?: Key): void {
    this.monitor.warn(error, source, valuesOfKey(key));
  }

  tell(error: unknown, source: FaultSource, key?: Key, once?: boolean): void {
    this.monitor.tell(error, source, valuesOfKey(key), once);
  }
}
