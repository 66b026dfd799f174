import { checkResult, TEXT } from '../check';
import type { CacheEvent, FaultSource } from '../core/events';
import { MemoizeError } from '../errors';
import type { Opener } from '../stores/backend';
import { spaceId } from '../stores/format/keys';
import { isFresh } from '../stores/space';
import type { Draft, Query, Report, Space, Stored } from '../stores/space';
import type { Context } from './context';
import { dataOf, keyText, textFor } from './keys';
import { ttlOf } from './options';
import type { CallOptions } from './options';
import type { EntryOptions } from './types';

const COUNTERS = { hit: 'hits', miss: 'misses', store: 'stores', evict: 'evictions' } as const;

/** One call of a method: its options, its namespace's part of the store, and its way to the monitor. */
export class Operation {
  readonly namespace: string | undefined;
  readonly version: string | undefined;
  readonly space: Space;
  /** The key that faults are reported with, where the call has just one. */
  #key: string | undefined;
  /** With `onError: 'throw'`: the first fault, kept until no lease or lock can be left behind. */
  #thrown: { error: unknown } | undefined;
  #isOver = false;

  constructor(
    readonly context: Context,
    readonly options: CallOptions,
  ) {
    const { namespace, version } = { ...context.defaults, ...options };
    this.namespace =
      typeof namespace === 'function' ? checkResult('namespace', namespace(), TEXT) : namespace;
    this.version = version === undefined ? undefined : textFor(version, 'version');
    this.space = this.open();
  }

  open(opener?: Opener): Space {
    return this.context.backend.open(spaceId('', this.namespace), opener);
  }

  async run<R>(work: () => Promise<R>): Promise<R> {
    try {
      const result = await work();
      if (this.#thrown) throw this.#thrown.error;
      return result;
    } finally {
      this.#isOver = true;
    }
  }

  /** The text of the call's one key. */
  keyOf(key: unknown): string {
    return (this.#key = keyText(key));
  }

  /** Tells a key from those of other namespaces and versions. */
  idOf(key: string): string {
    return JSON.stringify([this.namespace, this.version, key]);
  }

  readonly isLive = (stored: Stored): boolean => stored.version === this.version && isFresh(stored);

  readonly report: Report = (error) => this.fault(error, 'store');

  get query(): Query {
    return { report: this.report, accept: this.isLive };
  }

  /** What to store for a value. With a `ttl` of 0 or less, it is not to be stored. */
  draftOf(value: unknown, entry: EntryOptions = this.options): Draft {
    const { defaults } = this.context;
    const { tags, flags, compress = defaults.compress } = entry;
    const ttl = ttlOf(entry) ?? defaults.ttl ?? Infinity;
    return { value, ttl, version: this.version, tags, flags, compress };
  }

  /** @throws `UNSUPPORTED` rather than let two processes both believe that they came first */
  requireAtomic(): void {
    if (this.context.backend.isAtomic) return;
    const message =
      'This store has no atomic writes, which counters, locks and conditional writes need. ' +
      'Use memoryStore, redisStore, memcachedStore or postgresStore.';
    throw new MemoizeError('UNSUPPORTED', message);
  }

  /** Reports a fault. It never throws: `run` does that, at the end. */
  fault(error: unknown, source: FaultSource, key: string | undefined = this.#key): void {
    const { monitor } = this.context;
    const shown = key === undefined ? undefined : [dataOf(key)];
    if (this.#isOver || this.#thrown) monitor.warn(error, source, shown);
    else this.#guard(() => monitor.report(error, source, shown));
  }

  /** Counts an event, and tells the listeners. */
  announce(
    type: keyof typeof COUNTERS,
    key: string,
    held?: Pick<Draft, 'value' | 'version'>,
  ): void {
    const { monitor } = this.context;
    monitor.counters[COUNTERS[type]]++;
    if (!monitor.hasListeners) return;
    const { version } = type === 'evict' ? held! : this;
    const event = (): CacheEvent =>
      ({
        type,
        name: monitor.name,
        key: [dataOf(key)],
        ...(this.namespace !== undefined && { namespace: this.namespace }),
        ...(version && { version: dataOf(version) }),
        ...(held && { value: held.value }),
        ...(type === 'evict' && { reason: 'reset' }),
      }) as CacheEvent;
    this.#guard(() => monitor.publish(type, event));
  }

  #guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (this.#isOver || this.#thrown) this.context.monitor.tell(error, 'listener');
      else this.#thrown = { error };
    }
  }
}
