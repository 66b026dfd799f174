import { ignore, isThenable, withoutContext } from '../calls/awaitable';
import type { Reporter } from '../calls/faults';
import { CallKeys, keyOfValues, valuesToKey } from '../calls/keying';
import type { KeySettings } from '../calls/keying';
import type { Method } from '../calls/original';
import { defaultClock } from '../clock';
import { lend, watchBorrowed } from '../data/borrowed';
import { isObject } from '../data/properties';
import { fromTokens, isOwnToken } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { keptKey, tokensIn } from '../table/key';
import type { NewKey } from '../table/key';
import { ABSENT, keyOfRow, LIST, MAX_WIDTH, rowKeyOf } from '../table/row-key';
import type { RowKey } from '../table/row-key';
import { cacheFull } from '../table/table';
import { Note, Rows } from './rows';
import type { Facts } from './rows';
import type { PendingRun, Run } from './run';
import { Runs } from './runs';
import { Stopwatch, Timing } from './stopwatch';

export interface PlainSettings extends KeySettings {
  readonly fn: Method;
  /** Whether the function is declared to return promises. */
  readonly isAsync: boolean;
  readonly awaitResult: boolean;
  readonly clock: () => number;
}

/** Either may be `Infinity`. */
export interface Limits {
  readonly maxSize: number;
  readonly ttl: number;
}

/** Says that a call has no answer yet: its run is on the stack, and the function is to be called. */
export const STARTED: unique symbol = Symbol('started');

/** Says that a call goes straight to the function, past the cache. */
export const UNKEYABLE: unique symbol = Symbol('unkeyable');

/** What answers a plain cache's calls once it has handed its contents over. */
export interface Successor {
  lookUp: PlainCache['lookUp'];
  miss: PlainCache['miss'];
  finish: PlainCache['finish'];
}

const same = <T>(value: T): T => value;

/** A cache with no middleware and no events: keys, a limit, a lifetime, promises and resets. */
export class PlainCache {
  readonly settings: PlainSettings;
  readonly reporter: Reporter;
  readonly stopwatch: Stopwatch;
  readonly rows: Rows;
  readonly runs: Runs = new Runs();
  /** Whether the function is declared to return promises, or has been seen to. */
  returnsPromises: boolean;
  /** How many arguments can be a short key as they are. With a `key` function none can, not even 0. */
  readonly shortWidth: number;
  private callKeys: CallKeys | undefined = undefined;
  private successor: Successor | undefined = undefined;

  constructor(settings: PlainSettings, { maxSize, ttl }: Limits, reporter: Reporter) {
    const { clock } = settings;
    this.settings = settings;
    this.reporter = reporter;
    this.stopwatch = new Stopwatch(clock, reporter, clock === defaultClock && ttl === Infinity);
    this.rows = new Rows(maxSize, ttl, reporter.counters, this.stopwatch);
    this.returnsPromises = settings.isAsync;
    this.shortWidth = settings.key ? -1 : Math.min(settings.maxArgs, MAX_WIDTH);
  }

  /** The key of a call that a method names. Nothing is reported. */
  keyOf(args: unknown[]): NewKey | undefined {
    const values = valuesToKey(this.settings, undefined, args);
    return keyOfValues(values, this.settings.comparison, undefined);
  }

  /** Gives a call's answer, or `STARTED`, or `UNKEYABLE`. */
  answer(receiver: unknown, args: unknown[]): unknown {
    const { settings, reporter } = this;
    const values = valuesToKey(settings, receiver, args, reporter);
    const key = (this.callKeys ??= new CallKeys(settings, reporter)).of(values, undefined);
    if (key !== undefined) return this.lookUp(key, receiver, args);
    this.reporter.counters.misses++;
    return UNKEYABLE;
  }

  /** Whether up to three arguments are their call's key as they are. */
  isShortKey({ first, second, third }: RowKey): boolean {
    if (this.successor !== undefined) return false;
    const byIdentity = this.settings.comparison === 'identity';
    if (!isOwnToken(first, byIdentity)) return false;
    return second === ABSENT || (isOwnToken(second, byIdentity) && isOwnToken(third, byIdentity));
  }

  /** The same for a call whose key has been made. */
  lookUp(key: NewKey, receiver: unknown, args: unknown[]): unknown {
    if (this.successor !== undefined) return this.successor.lookUp(key, receiver, args);
    const { rows } = this;
    const rowKey = rowKeyOf(key);
    const row = rows.table.find(rowKey);
    if (row !== 0 && rows.mayAnswer(row)) return rows.serve(row);
    if (row !== 0) rows.delete(rowKey);
    if (key.sources) this.settings.advisor?.missed(this.reporter, key as Tokens, args);
    const pending = key.sources && this.runs.pendingOf(rowKey);
    if (pending) return this.joinWithObjects(pending, receiver, args);
    return this.miss(keptRowKey(rowKey), key.sources);
  }

  /** The same for a call whose key has no row. It joins a pending run, or starts one. */
  miss(key: RowKey, sources: Run['sources']): unknown {
    const { runs } = this;
    // With `key: 'identity'`, the array that `ids.map(getUser)` passes is part of a short key.
    if (typeof key.third === 'object')
      this.settings.advisor?.missed(this.reporter, [], [key.first, key.second, key.third]);
    if (this.successor !== undefined) return this.successor.miss(key, sources);
    const pending = runs.pendingOf(key);
    if (pending !== undefined) return this.join(pending);
    const run: Run = { key, sources, startTime: undefined, isBeaten: false };
    runs.stack.push(run);
    this.reporter.counters.misses++;
    run.startTime = this.stopwatch.start();
    return STARTED;
  }

  /** Takes what the function of the innermost run has returned, and gives what its caller gets. */
  finish(result: unknown): unknown {
    if (this.successor !== undefined) return this.successor.finish(result);
    const { stack } = this.runs;
    const run = stack.top;
    const { awaitResult, isAsync, advisor } = this.settings;
    if (awaitResult && isThenable(result)) {
      if (!isAsync) advisor?.promised(this.reporter, result);
      return this.wait(run, stack.promiseOf(result));
    }
    return this.keep(run, result, isAsync, this.stopwatch.stop(run.startTime), 0);
  }

  /** What is known of a key's live result. It changes and counts nothing. */
  find(key: NewKey): Facts | undefined {
    const row = this.rows.table.find(rowKeyOf(key));
    const facts = row === 0 ? undefined : this.rows.factsAt(row);
    return facts && this.rows.isGood(facts.storedAt, facts) ? facts : undefined;
  }

  /** Stores a value that no run has computed, in the place of any other. */
  put(key: NewKey, value: unknown, isAsync: boolean, timing?: Timing): void {
    const { sources } = key;
    const run: Run = {
      key: keptRowKey(rowKeyOf(key)),
      sources,
      startTime: undefined,
      isBeaten: false,
    };
    this.beatRuns(run.key);
    this.keep(run, value, isAsync, timing ?? new Timing(this.stopwatch.now(), 0), 0);
  }

  /** Resets one key, and says how many live results went. */
  delete(key: NewKey): number {
    const rowKey = rowKeyOf(key);
    this.beatRuns(rowKey);
    return this.rows.delete(rowKey) ? 1 : 0;
  }

  reset(): number {
    this.beatRuns();
    return this.rows.clear();
  }

  /** From now on it holds nothing. The successor must have taken over its rows and its runs. */
  handOver(successor: Successor): void {
    this.beatRuns();
    this.rows.forget();
    this.successor = successor;
  }

  private beatRuns(key?: RowKey): void {
    for (const run of this.runs.of(key)) this.runs.beat(run);
  }

  private wait(run: Run, promise: Promise<unknown>): Promise<unknown> {
    this.returnsPromises = true;
    run.startTime ??= this.stopwatch.now();
    const holdsChanged = run.sources?.length ? lend(run.sources) : undefined;
    // Callers wait on this, so a failed run is gone before any of them sees the error.
    const outcome = promise.then(
      (value) => {
        pending.isSpoilt = holdsChanged !== undefined && holdsChanged(value);
        return pending.handedOver ?? this.fulfil(pending, value);
      },
      (error: unknown) => pending.handedOver ?? this.reject(pending, error),
    );
    const pending: PendingRun = {
      run,
      promise,
      outcome,
      holdsChanged,
      isSpoilt: false,
      joins: 0,
      handedOver: undefined,
    };
    // If the stack overflows on the way back, nothing else will come to wait for it.
    outcome.catch(ignore);
    this.runs.addPending(pending);
    // A promise for each caller, so that one who handles a rejection does not hide another's.
    return outcome.then(same);
  }

  private join(pending: PendingRun): Promise<unknown> {
    pending.joins++;
    this.reporter.counters.hits++;
    this.settings.advisor?.joined(this.reporter, this.stopwatch.now() - pending.run.startTime!);
    return pending.outcome.then(same);
  }

  /** A result that holds what its own caller has changed is no answer to another call. */
  private joinWithObjects(
    pending: PendingRun,
    receiver: unknown,
    args: unknown[],
  ): Promise<unknown> {
    return this.join(pending).then((value) => {
      if (!pending.isSpoilt) return value;
      this.reporter.counters.misses++;
      return this.settings.fn.apply(receiver, args);
    });
  }

  private fulfil(pending: PendingRun, value: unknown): unknown {
    const { run, joins } = pending;
    try {
      const timing = this.stopwatch.stop(run.startTime);
      if (!pending.isSpoilt) this.keep(run, value, true, timing, joins);
    } finally {
      this.runs.end(run);
    }
    return value;
  }

  private reject({ run }: PendingRun, error: unknown): never {
    this.runs.end(run);
    this.reporter.counters.errors++;
    throw error;
  }

  /** Stores a run's value unless the run is beaten, and returns what a hit on it gives. */
  private keep(run: Run, value: unknown, isAsync: boolean, timing: Timing, joins: number): unknown {
    const { rows } = this;
    const { key } = run;
    const result = isAsync ? withoutContext(Promise.resolve(value)) : value;
    const note = isAsync || isObject(value) ? this.noteOf(run, value, isAsync) : undefined;
    if (joins > 0) note?.onReuse?.();
    if (rows.table.isFull)
      this.reporter.report(cacheFull(), 'middleware', fromTokens(tokensIn(keyOfRow(key))));
    // The key has a row already if the function has called itself with its own arguments.
    else while (!run.isBeaten && !rows.add(key, result, note, timing, joins)) rows.delete(key);
    return result;
  }

  private noteOf({ sources }: Run, value: unknown, isAsync: boolean): Note | undefined {
    if (!isObject(value)) return new Note(value);
    const isUnchanged = sources && watchBorrowed(value, sources);
    const onReuse = this.settings.advisor?.onReuseOf(this.reporter, value);
    if (!isAsync && !isUnchanged && !onReuse) return undefined;
    return Object.assign(new Note(value), { isUnchanged, onReuse });
  }
}

const keptRowKey = (key: RowKey): RowKey =>
  key.second === LIST ? { first: keptKey(key.first as NewKey), second: LIST, third: ABSENT } : key;
