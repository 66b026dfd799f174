import { Announcer } from './announcer';
import type { Address, Call } from './call';
import { coreLayer, IDLE } from './core-layer';
import type { Core } from './core-layer';
import { Entries } from './entries';
import type { Entry } from './entry';
import type { FaultSource } from './events';
import { fold } from './fold';
import { sameKey } from './key';
import type { Key } from './key';
import type { Layer, Middleware, RemovalReason } from './layer';
import type { Monitor } from './monitor';
import { Runs } from './runs';

/** What an engine is built from. */
export interface EngineSettings {
  readonly className?: string | undefined;
  readonly clock: () => number;
  /** Whether the function is declared to return promises. */
  readonly isAsync: boolean;
  /** A fixed one, a function, or none. */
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
export class Engine extends Announcer implements Core {
  readonly entries: Entries = new Entries();
  readonly runs: Runs = new Runs();
  readonly className: string | undefined;
  readonly isAsync: boolean;
  returnsPromises: boolean;
  layer: Layer;
  readonly #clock: () => number;
  #folded: readonly Middleware[] = [];
  // The steps of a hit, each `undefined` while nothing overrides it.
  #isFresh: Layer['isFresh'] | undefined;
  #hit: Layer['hit'] | undefined;
  #deliver: Layer['deliver'] | undefined;

  constructor(settings: EngineSettings, monitor: Monitor) {
    super(monitor, settings.namespace);
    this.className = settings.className;
    this.isAsync = this.returnsPromises = settings.isAsync;
    this.#clock = settings.clock;
    this.layer = coreLayer(this);
    this.#fold(settings.middleware);
  }

  /** Folds in one more middleware, unless its id is there: a first `warm` with a `ttl` needs it. */
  require(middleware: Middleware): void {
    if (!this.has(middleware.id!)) this.#fold([middleware]);
  }

  has(id: string): boolean {
    return this.#folded.some((middleware) => middleware.id === id);
  }

  #fold(middleware: readonly Middleware[]): void {
    const layer = (this.layer = fold(middleware, this.layer, this));
    this.#folded = middleware.concat(this.#folded);
    this.#isFresh = override(layer.isFresh, IDLE.isFresh);
    this.#hit = override(layer.hit, IDLE.hit);
    this.#deliver = override(layer.deliver, IDLE.deliver);
    this.observe = override(layer.observe, IDLE.observe);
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
    this.announce('hit', entry);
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
      if (!('then' in outcome)) return this.resultOf(this.#finish(call, outcome));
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
    // A reset's predicate is written for entries, so it never sees a refused result.
    if (!call.admitted) return false;
    try {
      if (call.vetoes?.some((matches) => matches(entry))) this.revoke(call);
    } catch (error) {
      this.revoke(call);
      this.warn(error, 'policy', entry.key);
    }
    return !call.revoked;
  }

  admit(entry: Entry, args: readonly unknown[] | undefined): boolean {
    try {
      return this.layer.admit(entry, args);
    } catch (error) {
      return this.#fault(error, 'policy', entry);
    }
  }

  store(entry: Entry): boolean {
    this.monitor.holds++;
    try {
      this.#vacate(entry.key);
      if (!this.layer.write(entry)) return false;
      this.layer.trim(entry);
      return true;
    } catch (error) {
      this.remove(entry, 'reset');
      return this.#fault(error, 'middleware', entry);
    } finally {
      this.monitor.holds--;
      this.monitor.flush();
    }
  }

  #vacate(key: Key): void {
    const held = this.entries.get(key);
    if (held !== undefined) this.remove(held, 'replace');
  }

  remove(entry: Entry, reason: RemovalReason): boolean {
    if (!this.entries.holds(entry)) return false;
    const wasLive = reason !== 'expire' && this.isLive(entry);
    const cause = wasLive ? reason : 'expire';
    this.monitor.holds++;
    try {
      this.layer.remove(entry, cause);
    } catch (error) {
      // A reset wins over a faulty middleware too.
      if (this.entries.holds(entry)) coreLayer(this).remove(entry, cause);
      this.warn(error, 'middleware', entry.key);
    } finally {
      this.monitor.holds--;
      this.monitor.flush();
    }
    return wasLive;
  }

  /** Makes a change to each entry, with no listener running in between, and counts the successes. */
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number {
    this.monitor.holds++;
    try {
      return entries.filter(change).length;
    } finally {
      this.monitor.holds--;
      this.monitor.flush();
    }
  }

  #fault(error: unknown, source: FaultSource, entry: Entry): false {
    this.report(error, source, entry.key);
    return false;
  }
}
