import { check, checkOptions, FUNCTION, OPTIONS } from '../check';
import type { Address, Call } from './call';
import { coreLayer, IDLE } from './core-layer';
import { Entries } from './entries';
import { Entry } from './entry';
import type { CacheEvent, CallName, EventType, EvictReason, FaultSource } from './events';
import { namespaceOf, sameKey, valuesOf } from './key';
import type { Key } from './key';
import type { Cache, Layer, Middleware, RemovalReason } from './layer';
import type { Monitor } from './monitor';
import { Runs } from './runs';

/** What an engine is built from. */
export interface EngineSettings {
  readonly className?: string | undefined;
  readonly clock: () => number;
  /** Whether the function is declared to return promises. */
  readonly isAsync: boolean;
  /** A fixed namespace is left out of the keys, so that it costs a hit nothing. */
  readonly namespace: unknown;
  /** Outermost first. */
  readonly middleware: readonly Middleware[];
}

const override = <Step>(step: Step, idle: Step): Step | undefined =>
  step === idle ? undefined : step;

/**
 * One cache: its entries, its runs, and the middleware folded around them. It enters the layers on
 * behalf of everyone else, and keeps a step's fault from failing a call.
 */
export class Engine implements Cache {
  readonly entries: Entries = new Entries();
  readonly runs: Runs = new Runs();
  readonly monitor: Monitor;
  readonly name: string;
  readonly className: string | undefined;
  readonly ownNamespace: string | undefined;
  readonly isAsync: boolean;
  /** Declared, or seen. */
  returnsPromises: boolean;
  layer: Layer;
  readonly #clock: () => number;
  #folded: readonly Middleware[];
  // The steps of a hit, each `undefined` while nothing overrides it.
  #isFresh: Layer['isFresh'] | undefined;
  #hit: Layer['hit'] | undefined;
  #deliver: Layer['deliver'] | undefined;
  #observe: Layer['observe'] | undefined;

  constructor(settings: EngineSettings, monitor: Monitor) {
    const { middleware, namespace } = settings;
    this.monitor = monitor;
    this.name = monitor.name;
    this.className = settings.className;
    this.ownNamespace = typeof namespace === 'string' ? namespace : undefined;
    this.isAsync = this.returnsPromises = settings.isAsync;
    this.#clock = settings.clock;
    this.#folded = middleware;
    this.layer = coreLayer(this);
    for (let index = middleware.length - 1; index >= 0; index--) this.#wrap(middleware[index]!);
  }

  /** Folds in one more middleware, unless its id is there: a first `warm` with a `ttl` needs it. */
  require(middleware: Middleware): void {
    if (this.has(middleware.id!)) return;
    this.#folded = [middleware, ...this.#folded];
    this.#wrap(middleware);
  }

  has(id: string): boolean {
    return this.#folded.some((middleware) => middleware.id === id);
  }

  #wrap(middleware: Middleware): void {
    const next = this.layer;
    const steps = check('What a middleware returns', middleware(next, this), OPTIONS);
    const layer: Record<string, unknown> = { ...next };
    for (const [name, step] of Object.entries(steps)) {
      if (!(name in next && typeof step === 'function')) checkStep(name, step, next);
      layer[name] = step ?? layer[name];
    }
    this.layer = layer as unknown as Layer;
    this.#isFresh = override(this.layer.isFresh, IDLE.isFresh);
    this.#hit = override(this.layer.hit, IDLE.hit);
    this.#deliver = override(this.layer.deliver, IDLE.deliver);
    this.#observe = override(this.layer.observe, IDLE.observe);
  }

  now(): number {
    try {
      return this.#clock();
    } catch (error) {
      this.warn(error, 'clock');
      return NaN;
    }
  }

  isFresh(entry: Entry): boolean {
    try {
      return this.#isFresh === undefined || this.#isFresh(entry);
    } catch (error) {
      return this.#fault(error, 'middleware', entry);
    }
  }

  isLive(entry: Entry): boolean {
    try {
      return this.layer.isLive(entry);
    } catch (error) {
      this.warn(error, 'middleware', entry.key);
      return false;
    }
  }

  serve(entry: Entry): unknown {
    entry.hits++;
    try {
      this.#hit?.(entry);
    } catch (error) {
      this.#fault(error, 'middleware', entry);
    }
    this.monitor.counters.hits++;
    if (this.#isHeard()) this.#publish('hit', entry);
    return this.resultOf(entry);
  }

  resultOf(entry: Entry): unknown {
    if (this.#deliver === undefined) return entry.result;
    const value = this.delivered(entry);
    return entry.isAsync ? Promise.resolve(value) : value;
  }

  /** What a caller may see of an entry's value. */
  delivered(entry: Entry): unknown {
    try {
      return this.layer.deliver(entry.value);
    } catch (error) {
      this.#fault(error, 'copy', entry);
      return entry.value;
    }
  }

  /** Notes on a call the entry that it passed over, or removes one that is of no further use. */
  passOver(call: Call, entry: Entry): void {
    if (sameKey(entry.version, call.version) && this.isLive(entry)) call.stale = entry;
    else this.remove(entry, 'replace');
  }

  /** A run under a veto may yet turn out to be beaten, so no later call may wait for it. */
  pendingFor({ key, version }: Address): Call | undefined {
    const pending = this.runs.pending(key);
    return pending && !pending.vetoes && sameKey(pending.version, version) ? pending : undefined;
  }

  start(call: Call): unknown {
    const { runs } = this;
    if (call.cause === 'miss') runs.revoke(runs.pending(call.key));
    else for (const older of runs.list(call.key)) runs.revoke(older);

    let outcome: Entry | Promise<Entry>;
    call.outer = runs.current;
    runs.current = call;
    try {
      outcome = this.layer.obtain(call);
      if (outcome instanceof Entry) return this.resultOf(this.#finish(call, outcome));
    } finally {
      runs.current = call.outer;
      call.outer = undefined;
    }
    // Callers wait on this, so a failed run is gone before any of them sees the error.
    call.outcome = outcome.then(
      (entry) => this.#finish(call, entry),
      (error: unknown) => {
        runs.end(call);
        throw error;
      },
    );
    runs.addPending(call);
    return this.follow(call);
  }

  /** A promise for each caller, so that one who handles a rejection does not hide another's. */
  follow(pending: Call): Promise<unknown> {
    return pending.outcome!.then((entry) => this.delivered(entry));
  }

  #finish(call: Call, entry: Entry): Entry {
    const isKept = this.keeps(call, entry);
    this.runs.end(call);
    entry.hits += call.joins;
    if (isKept) this.store(entry);
    // A newer result outdates the old one, even where it is not kept itself.
    else if (!call.revoked) this.#vacate(entry.key);
    return entry;
  }

  revoke(call: Call): void {
    this.runs.revoke(call);
  }

  keeps(call: Call, entry: Entry): boolean {
    try {
      if (call.vetoes?.some((matches) => matches(entry))) this.revoke(call);
    } catch (error) {
      this.revoke(call);
      this.warn(error, 'policy', entry.key);
    }
    return call.admitted && !call.revoked;
  }

  admit(entry: Entry, args: readonly unknown[] | undefined): boolean {
    try {
      return this.layer.admit(entry, args);
    } catch (error) {
      return this.#fault(error, 'policy', entry);
    }
  }

  store(entry: Entry): boolean {
    this.monitor.hold();
    try {
      this.#vacate(entry.key);
      if (!this.layer.write(entry)) return false;
      this.layer.trim(entry);
      return true;
    } catch (error) {
      this.remove(entry, 'reset');
      return this.#fault(error, 'middleware', entry);
    } finally {
      this.monitor.release();
    }
  }

  #vacate(key: Key): void {
    const held = this.entries.get(key);
    if (held !== undefined) this.remove(held, 'replace');
  }

  remove(entry: Entry, reason: RemovalReason): boolean {
    if (!this.entries.holds(entry)) return false;
    const wasLive = reason !== 'expire' && this.isLive(entry);
    this.monitor.hold();
    try {
      this.layer.remove(entry, wasLive ? reason : 'expire');
    } catch (error) {
      // A reset wins over a faulty middleware too.
      if (this.entries.holds(entry)) coreLayer(this).remove(entry, wasLive ? reason : 'expire');
      this.warn(error, 'middleware', entry.key);
    } finally {
      this.monitor.release();
    }
    return wasLive;
  }

  /** Makes a change to each entry, with no listener running in between, and counts the successes. */
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number {
    this.monitor.hold();
    try {
      return entries.filter(change).length;
    } finally {
      this.monitor.release();
    }
  }

  announce(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
    const { counters } = this.monitor;
    if (type === 'miss') counters.misses++;
    else if (type === 'store') counters.stores++;
    else if (type === 'evict') counters.evictions++;
    else if (type === 'expire') counters.expirations++;
    else counters.hits++;
    if (this.#isHeard()) this.#publish(type, subject, reason);
  }

  #isHeard(): boolean {
    return this.monitor.hasListeners || this.#observe !== undefined;
  }

  #publish(type: EventType, subject: Address | Entry, reason?: EvictReason): void {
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
        this.layer.observe(type, event);
      } catch (error) {
        this.warn(error, 'middleware', subject.key);
      }
    });
  }

  namespaceOf(key: Key): string | undefined {
    return namespaceOf(key, this.ownNamespace);
  }

  describe({ key, version }: Address): CallName {
    const name: CallName = { key: valuesOf(key) };
    const namespace = this.namespaceOf(key);
    if (namespace !== undefined) name.namespace = namespace;
    if (version !== undefined) name.version = valuesOf(version)[0];
    return name;
  }

  report(error: unknown, source: FaultSource, key?: Key): void {
    this.monitor.report(error, source, shown(key));
  }

  warn(error: unknown, source: FaultSource, key?: Key): void {
    this.monitor.warn(error, source, shown(key));
  }

  tell(error: unknown, source: FaultSource, key?: Key, once?: boolean): void {
    this.monitor.tell(error, source, shown(key), once);
  }

  #fault(error: unknown, source: FaultSource, entry: Entry): false {
    this.report(error, source, entry.key);
    return false;
  }
}

const shown = (key: Key | undefined): unknown[] | undefined =>
  key === undefined ? key : valuesOf(key);

function checkStep(name: string, step: unknown, layer: Layer): void {
  const rules = Object.fromEntries(Object.keys(layer).map((known) => [known, FUNCTION]));
  checkOptions('a layer', { [name]: step }, rules);
}
