import { lend, watchBorrowed } from '../data/borrowed';
import type { Kind } from '../data/kinds';
import { isObject } from '../data/properties';
import type { Tokens } from '../data/tokens';
import { Announcer } from './events/announcer';
import { ignore, isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { abandon } from '../calls/run-stack';
import { Call } from './call';
import type { Address, Callee } from './call';
import { coreLayer } from './core-layer';
import type { Core } from './core-layer';
import { Entries } from './entries';
import { Entry } from './entry';
import type { FaultSource } from '../calls/faults';
import { fold } from './fold';
import { sameKey } from '../table/key';
import type { Key, NewKey } from '../table/key';
import type { Layer, Middleware, RemovalReason } from './layer';
import type { Monitor } from './events/monitor';
import { Runs } from './runs';
import { traitsOf } from './traits';
import type { Traits } from './traits';

/** What an engine is built from. */
export interface EngineSettings {
  readonly className?: string | undefined;
  readonly clock: () => number;
  /** Whether the function is declared to return promises. */
  readonly isAsync: boolean;
  /** The `namespace` option: a string, a function, or `undefined`. */
  readonly namespace?: unknown;
  /** Outermost first. */
  readonly middleware: readonly Middleware[];
}

/**
 * One cache: its entries, its runs, and the middleware folded around them. Its methods call the
 * steps of the outermost layer, and most report what a step throws as a fault. The methods that
 * middleware may call are described in `Cache`, in layer.ts.
 */
export class Engine extends Announcer implements Core {
  readonly entries: Entries = new Entries();
  readonly runs: Runs;
  readonly className: string | undefined;
  readonly isAsync: boolean;
  returnsPromises: boolean;
  kinds: readonly Kind[] | undefined;
  /** Whether a middleware overrides `answer`, `obtain` or `compute`. */
  wrapsRuns: boolean = false;
  /** This step and the next three are `undefined` unless overridden, so that a hit skips them. */
  identify: Layer['identify'] | undefined;
  private isFreshStep: Layer['isFresh'] | undefined;
  private hitStep: Layer['hit'] | undefined;
  private deliverStep: Layer['deliver'] | undefined;
  /** The outermost layer. */
  layer: Layer;
  readonly innermost: Layer;
  traits: Traits = traitsOf([]);
  private folded: readonly Middleware[] = [];
  private readonly clock: () => number;

  constructor(settings: EngineSettings, monitor: Monitor, runs: Runs = new Runs()) {
    super(monitor, settings.namespace);
    this.runs = runs;
    this.className = settings.className;
    this.isAsync = this.returnsPromises = settings.isAsync;
    this.clock = settings.clock;
    this.layer = this.innermost = coreLayer(this);
    if (settings.middleware.length > 0) this.foldIn(settings.middleware);
  }

  get size(): number {
    return this.entries.size;
  }

  get pendingCount(): number {
    return this.runs.pendingCount;
  }

  /** How many entries were used more recently, where a limit keeps that order. */
  positionOf(entry: Entry): number | undefined {
    return this.traits.ordersByUse ? this.entries.positionOf(entry) : undefined;
  }

  require(middleware: Middleware): void {
    if (!this.has(middleware.id!)) this.foldIn([middleware]);
  }

  has(id: string): boolean {
    return this.folded.some((middleware) => middleware.id === id);
  }

  private foldIn(middleware: readonly Middleware[]): void {
    this.traits = traitsOf(middleware.concat(this.folded));
    const layer = (this.layer = fold(middleware, this));
    const overrideOf = <Name extends keyof Layer>(name: Name): Layer[Name] | undefined =>
      layer[name] === this.innermost[name] ? undefined : layer[name];
    this.folded = middleware.concat(this.folded);
    this.isFreshStep = overrideOf('isFresh');
    this.hitStep = overrideOf('hit');
    this.deliverStep = overrideOf('deliver');
    this.observe = overrideOf('observe');
    this.identify = overrideOf('identify');
    this.kinds ??= overrideOf('kinds')?.();
    this.wrapsRuns = !!(overrideOf('answer') ?? overrideOf('obtain') ?? overrideOf('compute'));
  }

  now(): number {
    return this.monitor.read(this.clock);
  }

  isFresh(entry: Entry): boolean {
    try {
      return (
        (entry.isUnchanged === undefined || entry.isUnchanged()) &&
        (this.isFreshStep === undefined || this.isFreshStep(entry))
      );
    } catch (error) {
      return this.reportFault(error, 'middleware', entry);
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
    if (entry.onReuse !== undefined) entry.onReuse();
    try {
      if (this.hitStep !== undefined) this.hitStep(entry);
    } catch (error) {
      this.reportFault(error, 'middleware', entry);
    }
    this.announceHit(entry);
    return this.deliverStep === undefined ? entry.result : this.resultOf(entry);
  }

  resultOf(entry: Entry): unknown {
    if (this.deliverStep === undefined) return entry.result;
    const value = this.delivered(entry);
    return entry.isAsync ? Promise.resolve(value) : value;
  }

  /** What a caller may see of an entry's value. */
  delivered(entry: Entry): unknown {
    try {
      return this.layer.deliver(entry.value);
    } catch (error) {
      this.reportFault(error, 'copy', entry);
      return entry.value;
    }
  }

  /** Makes the `Call` of a miss, and deals with the entry that was not fresh, if there was one. */
  missOf(
    callee: Callee,
    receiver: unknown,
    args: readonly unknown[],
    key: NewKey,
    version: Key | undefined,
    hadEntry: boolean,
  ): Call {
    if (key.sources) callee.advisor?.missed(this.monitor, key as Tokens, args);
    const call = new Call(callee, receiver, args, key, version);
    const entry = hadEntry ? this.entries.get(key) : undefined;
    if (entry && sameKey(entry.version, version) && this.isLive(entry)) call.stale = entry;
    else if (entry) this.remove(entry, 'replace');
    return call;
  }

  /** Whether the step `answer` would do no more for a miss than begin, compute and complete it. */
  runsUnwrapped(call: Call): boolean {
    return !this.wrapsRuns && this.runs.pendingOf(call.key) === undefined;
  }

  pendingFor({ key, version }: Address): Call | undefined {
    const pending = this.runs.pendingOf(key);
    pending?.beforeJoin?.();
    // A reset by tag or predicate met this run before its result was known. That result may have to
    // be dropped, so later calls must not join it.
    return pending && !pending.revoked && !pending.vetoes && sameKey(pending.version, version)
      ? pending
      : undefined;
  }

  noteJoin({ callee }: Call, pending: Call): void {
    if (!this.traits.limitsTime)
      callee.advisor?.joined(this.monitor, this.now() - pending.startTime!);
  }

  start(call: Call): unknown {
    this.revokeOlder(call);
    const { stack } = this.runs;
    const { depth } = stack;
    let outcome: unknown;
    try {
      stack.push(call);
      outcome = this.layer.obtain(call);
      outcome = this.complete(call, outcome as Awaitable<Entry>);
      stack.runs[(stack.depth = depth)] = undefined;
      return outcome;
    } catch (error) {
      stack.runs[(stack.depth = depth)] = undefined;
      if (outcome instanceof Promise) void Promise.resolve().then(abandon.bind(undefined, outcome));
      throw error;
    }
  }

  /** A miss replaces only a pending run. A refresh or `warm` also replaces those on the stack. */
  private revokeOlder({ key, cause }: Call): void {
    const { runs } = this;
    if (cause === 'miss') runs.revoke(runs.pendingOf(key));
    else for (const older of runs.callsOf(key)) runs.revoke(older);
  }

  /** The last thing before a run's function is called. */
  begin(call: Call): void {
    if (call.cause === 'miss') this.announce('miss', call);
    call.startTime = this.now();
  }

  /** Makes an entry of what the function returned, once that is fulfilled. */
  settle(call: Call, result: unknown): Awaitable<Entry> {
    if (!(call.callee.awaitResult && isThenable(result))) {
      return this.entryOf(call, result, call.given ? this.returnsPromises : this.isAsync);
    }
    this.returnsPromises = true;
    if (call.sources?.length) call.holdsChanged ??= lend(call.sources, this.kinds);
    if (!call.callee.isAsync && !call.given) call.callee.advisor?.promised(this.monitor, result);
    const outcome = this.runs.stack.promiseOf(result).then(
      (value) => this.entryOf(call, value, true),
      (error: unknown) => {
        this.monitor.counters.errors++;
        throw error;
      },
    );
    // If the stack overflows on the way back, nothing else will come to wait for it.
    outcome.catch(ignore);
    return outcome;
  }

  private entryOf(call: Call, value: unknown, isAsync: boolean): Entry {
    const { given, callee, sources } = call;
    const now = this.now();
    const computeTime = given ? 0 : this.countRun(call.startTime!, now);
    const entry = call.createEntry
      ? call.createEntry(call.key, value, isAsync, now, computeTime)
      : new Entry(call.key, value, isAsync, now, computeTime);
    if (call.version !== undefined) entry.version = call.version;
    if (given) {
      entry.ttl = given.ttl;
      entry.tag(given.tags ?? []);
    }
    if (call.holdsChanged?.(value)) {
      entry.isUnchanged = () => false;
      return entry;
    }
    call.admitted = this.admit(entry, callee.argumentsOf(call));
    // After `admit`, which may have put a copy in the value's place.
    if (isObject(entry.value)) {
      const isUnchanged =
        call.admitted && sources ? watchBorrowed(entry.value, sources, this.kinds) : undefined;
      const onReuse = callee.advisor?.onReuseOf(this.monitor, entry.value);
      if (isUnchanged) entry.isUnchanged = isUnchanged;
      if (onReuse && !this.traits.copies) entry.onReuse = onReuse;
    }
    return entry;
  }

  /** Counts a run that has succeeded, and returns the time that it took. */
  private countRun(startTime: number, now: number): number {
    const { counters } = this.monitor;
    const computeTime = now - startTime || 0;
    counters.computations++;
    counters.computeTime += computeTime;
    return computeTime;
  }

  /** Ends a run, or leaves it pending until its outcome settles. Returns what its caller gets. */
  complete(call: Call, outcome: Awaitable<Entry>): unknown {
    if (!('then' in outcome)) return this.resultOf(this.finishRun(call, outcome));
    this.runs.addPending(call);
    call.startTime ??= this.now();
    // Callers wait on this, so a failed run is gone before any of them sees the error.
    call.outcome = outcome.then(
      (entry) => this.finishRun(call, entry),
      (error: unknown) => {
        this.runs.end(call);
        throw error;
      },
    );
    // A promise for each caller, so that one who handles a rejection does not hide another's.
    return call.outcome.then((entry) => this.delivered(entry));
  }

  /** Takes a run off the record, and stores its entry unless that was refused or revoked. */
  private finishRun(call: Call, entry: Entry): Entry {
    const isKept = this.keeps(call, entry);
    this.runs.end(call);
    if (call.joins > 0) {
      entry.hits += call.joins;
      entry.onReuse?.();
    }
    if (isKept) this.store(entry);
    // `refresh` and `warm` remove the old value even when the new one is not kept.
    else if (!call.revoked) this.vacate(entry.key);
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

  admit(entry: Entry, args?: readonly unknown[]): boolean {
    try {
      return this.layer.admit(entry, args);
    } catch (error) {
      return this.reportFault(error, 'policy', entry);
    }
  }

  store(entry: Entry): boolean {
    // Events are held back until the change is complete, so that no listener sees half of it.
    this.monitor.holdCount++;
    try {
      this.vacate(entry.key);
      if (!this.layer.write(entry)) return false;
      this.layer.trim(entry);
      return true;
    } catch (error) {
      this.remove(entry, 'reset');
      return this.reportFault(error, 'middleware', entry);
    } finally {
      this.monitor.holdCount--;
      this.monitor.flushEvents();
    }
  }

  /** Removes the entry that a key has, if any. */
  private vacate(key: Key): void {
    const held = this.entries.get(key);
    if (held !== undefined) this.remove(held, 'replace');
  }

  remove(entry: Entry, reason: RemovalReason): boolean {
    if (!this.entries.holds(entry)) return false;
    const wasLive = reason !== 'expire' && this.isLive(entry);
    const cause = wasLive ? reason : 'expire';
    this.monitor.holdCount++;
    try {
      this.layer.remove(entry, cause);
    } catch (error) {
      // A reset wins over a faulty middleware too.
      if (this.entries.holds(entry)) this.innermost.remove(entry, cause);
      this.warn(error, 'middleware', entry.key);
    } finally {
      this.monitor.holdCount--;
      this.monitor.flushEvents();
    }
    return wasLive;
  }

  /** Makes a change to each entry, with no listener running in between, and counts the successes. */
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number {
    this.monitor.holdCount++;
    try {
      return entries.filter(change).length;
    } finally {
      this.monitor.holdCount--;
      this.monitor.flushEvents();
    }
  }

  private reportFault(error: unknown, source: FaultSource, entry: Entry): false {
    this.report(error, source, entry.key);
    return false;
  }
}
