import { checkResult, TEXT } from '../check';
import type { CacheEvent } from '../core/events/types';
import type { FaultSource } from '../calls/faults';
import type { Monitor } from '../core/events/monitor';
import { MemoizeError } from '../errors';
import type { Backend } from '../stores/backend';
import { finishAll } from '../stores/errors';
import type { Report } from '../stores/errors';
import { spaceId } from '../stores/format/keys';
import { Faults } from '../stores/read-through/faults';
import { InFlight } from '../stores/read-through/in-flight';
import { ReadThrough } from '../stores/read-through/loader';
import type { Loader } from '../stores/read-through/loader';
import type { Draft, Owner } from '../stores/space/types';
import { dataOf, keyText, listOf, textFor } from './keys';
import { ttlOf } from './options';
import type { CallOptions } from './options';
import type { CacheOptions, EntryOptions } from './types';

const COUNTERS = { hit: 'hits', miss: 'misses', store: 'stores', evict: 'evictions' } as const;

/** A fetched value, with what to store for it if it was computed and is to be kept. */
export interface Fetched {
  readonly value: unknown;
  readonly draft?: Draft | undefined;
}

/** One key of a `fetch`, as the read-through sees it. */
export interface FetchLoader extends Loader<Fetched> {
  /** Settles once its run is off the record. */
  outcome?: Promise<Fetched>;
}

/** The work under way in one namespace. It is dropped when no operation uses it. */
class Namespace extends ReadThrough {
  users = 0;
  readonly inFlight = new InFlight<Fetched, FetchLoader>(this);
  /** For each key: when its latest `update` lets the next one begin. */
  readonly updates = new Map<string, Promise<void>>();
}

/** What the calls of one cache share. */
export interface Context extends Owner {
  readonly backend: Backend;
  readonly defaults: CacheOptions;
  readonly monitor: Monitor;
  readonly namespaces: Map<string | undefined, Namespace>;
  /** How many keys are being computed, until their values are committed. */
  computing: number;
}

/** One call of a method: its options, its namespace's part of the store, and its way to the monitor. */
export class Operation {
  readonly namespace: string | undefined;
  readonly version: string | undefined;
  readonly through: Namespace;
  readonly #faults: Faults<unknown[]>;
  /** The key that faults are reported with, where the call has just one. */
  #key: string | undefined;

  constructor(
    readonly context: Context,
    readonly options: CallOptions,
  ) {
    const { namespace, version } = { ...context.defaults, ...options };
    this.namespace =
      typeof namespace === 'function' ? checkResult('namespace', namespace(), TEXT) : namespace;
    this.version = version === undefined ? undefined : textFor(version, 'version', context.kinds);
    this.#faults = new Faults(context.monitor);
    // Removals are always broadcast: other processes may keep copies in a tier that this cache lacks.
    const opener = { owner: context, announces: 'removals' } as const;
    this.through =
      context.namespaces.get(this.namespace) ??
      new Namespace(context.backend.open(spaceId('', this.namespace), opener));
  }

  run<R>(work: () => Promise<R>): Promise<R> {
    return this.#faults.outcomeOf(this.using(work));
  }

  /** Keeps the namespace for the operations that begin before `work` has ended. */
  async using<R>(work: () => Promise<R>): Promise<R> {
    const { namespaces, backend } = this.context;
    backend.activity.begin();
    if (this.through.users++ === 0) namespaces.set(this.namespace, this.through);
    try {
      return await work();
    } finally {
      backend.activity.end();
      if (--this.through.users === 0) namespaces.delete(this.namespace);
    }
  }

  readonly textOf = (key: unknown): string => keyText(key, this.context.kinds);

  /** The text of the call's one key. */
  keyOf(key: unknown): string {
    return (this.#key = this.textOf(key));
  }

  /** Asks once for each distinct key, and gives the values that were found, by the caller's keys. */
  async byKey<K>(
    keys: Iterable<K>,
    get: (text: string, key: K) => Promise<Fetched | undefined>,
  ): Promise<Map<K, unknown>> {
    const asked = new Map<string, ReturnType<typeof get>>();
    const given = listOf('The keys', keys).map((key) => [key, this.textOf(key)] as const);
    for (const [key, text] of given) if (!asked.has(text)) asked.set(text, get(text, key));
    const found = await finishAll(given.map(([, text]) => asked.get(text)!));
    return new Map(given.flatMap(([key], at) => (found[at] ? [[key, found[at].value]] : [])));
  }

  readonly report: Report = (error) => this.fault(error, 'store');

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
      'Use memoryStore, sqliteStore, redisStore, memcachedStore or postgresStore.';
    throw new MemoizeError('UNSUPPORTED', message);
  }

  /** Reports a fault. It never throws: `run` does that, at the end. */
  fault(error: unknown, source: FaultSource, key: string | undefined = this.#key): void {
    const shown = key === undefined ? undefined : [dataOf(key, this.context.kinds)];
    this.#faults.report(error, source, shown);
  }

  /** Counts an event, and tells the listeners. */
  announce(
    type: keyof typeof COUNTERS,
    key: string,
    held?: Pick<Draft, 'value' | 'version'>,
  ): void {
    const { monitor, kinds } = this.context;
    monitor.counters[COUNTERS[type]]++;
    if (monitor.listenerTotal === 0) return;
    const { version } = type === 'evict' ? held! : this;
    let built: CacheEvent | undefined;
    const event = (): CacheEvent =>
      (built ??= {
        type,
        name: monitor.name,
        key: [dataOf(key, kinds)],
        ...(this.namespace !== undefined && { namespace: this.namespace }),
        ...(version && { version: dataOf(version, kinds) }),
        ...(held && { value: held.value }),
        ...(type === 'evict' && { reason: 'reset' }),
      } as CacheEvent);
    this.#faults.guard(() => monitor.publish(type, event));
  }
}
