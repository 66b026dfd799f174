import type { Address } from '../call';
import type { Entry } from '../entry';
import type { CacheEvent, CallName, EventType, EvictReason } from './types';
import type { FaultSource } from '../../calls/faults';
import { namespaceOf, valuesOf } from '../../table/namespaces';
import type { Key } from '../../table/key';
import type { Layer } from '../layer';
import type { Monitor } from './monitor';

const valuesOfKey = (key: Key | undefined): unknown[] | undefined =>
  key === undefined ? key : valuesOf(key);

/** Turns a cache's keys and entries into the events and faults that users see. */
export class Announcer {
  readonly monitor: Monitor;
  readonly name: string;
  /** A fixed namespace is left out of the keys, so that it costs a hit nothing. */
  readonly ownNamespace: string | undefined;
  /** The `observe` step, where a layer overrides it. */
  protected observe: Layer['observe'] | undefined;

  constructor(monitor: Monitor, namespace: unknown) {
    this.monitor = monitor;
    this.name = monitor.name;
    this.ownNamespace = typeof namespace === 'string' ? namespace : undefined;
  }

  announce(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
    if (type === 'hit') return this.announceHit(subject);
    const { counters, listenerTotal } = this.monitor;
    if (type === 'miss') counters.misses++;
    else if (type === 'store') counters.stores++;
    else if (type === 'evict') counters.evictions++;
    else counters.expirations++;
    if (listenerTotal > 0 || this.observe !== undefined) this.publishEvent(type, subject, reason);
  }

  protected announceHit(subject: Address | Entry): void {
    const { monitor } = this;
    monitor.counters.hits++;
    if (monitor.hitListeners > 0 || this.observe !== undefined) this.publishEvent('hit', subject);
  }

  private publishEvent(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
    let built: CacheEvent | undefined;
    const event = (): CacheEvent => (built ??= this.eventOf(type, subject, reason));
    if (this.observe === undefined) return this.monitor.publish(type, event);

    this.monitor.publish(type, event, () => {
      try {
        this.observe?.(type, event);
      } catch (error) {
        this.warn(error, 'middleware', subject.key);
      }
    });
  }

  private eventOf(type: EventType, subject: Address | Entry, reason?: EvictReason): CacheEvent {
    const event: CallName & Record<string, unknown> = {
      type,
      name: this.name,
      key: valuesOf(subject.key),
    };
    this.qualify(event, subject);
    if ('value' in subject) event.value = subject.value;
    if (reason) event.reason = reason;
    return event as unknown as CacheEvent;
  }

  describe(address: Address): CallName {
    return this.qualify({ key: valuesOf(address.key) }, address);
  }

  /** Adds a call's namespace and version, where it has them. */
  private qualify(name: CallName, { key, version }: Address): CallName {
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
