// The one file that knows both the plain cache and the engine. It shows a plain cache to a handle's
// methods, and moves it to an engine when something first needs one.

import type { Awaitable } from '../calls/awaitable';
import type { Method } from '../calls/original';
import type { RunStack } from '../calls/run-stack';
import { Call } from '../core/call';
import type { Address, Callee } from '../core/call';
import { Engine } from '../core/engine';
import { Entry } from '../core/entry';
import { Announcer } from '../core/events/announcer';
import type { Monitor } from '../core/events/monitor';
import type { Middleware, Selection } from '../core/layer';
import { valuesOf } from '../table/namespaces';
import { Runs } from '../core/runs';
import { PlainCache, STARTED } from '../plain/cache';
import type { Limits, Successor } from '../plain/cache';
import { memoizedBy } from '../plain/memoized';
import type { Facts } from '../plain/rows';
import type { Run } from '../plain/run';
import { Timing } from '../plain/stopwatch';
import { keptKey } from '../table/key';
import type { Key, NewKey } from '../table/key';
import { Positions } from '../table/positions';
import { keyOfRow, rowKeyOf } from '../table/row-key';
import { calleeOf } from './instance';
import type { Connection, Instance } from './instance';
import type { Settings } from './settings';
import type { View } from './view';

/** An instance that starts on a plain cache. */
export class Upgradable implements Instance {
  readonly memoized: Method;
  private readonly settings: Settings;
  private readonly monitor: Monitor;
  private readonly plain: PlainCache;
  private plainView: View | undefined;
  private connection: Connection | undefined;

  constructor(settings: Settings, limits: Limits, monitor: Monitor) {
    this.settings = settings;
    this.monitor = monitor;
    this.plain = new PlainCache(settings, limits, monitor);
    this.memoized = memoizedBy(this.plain);
  }

  get view(): View {
    const { connection, settings, monitor, plain } = this;
    return connection?.engine ?? (this.plainView ??= new PlainView(this, settings, monitor, plain));
  }

  /** None of the user's code runs in here, so nothing can see a cache that is half moved. */
  upgrade(): Connection {
    if (this.connection) return this.connection;
    const { settings, plain, memoized } = this;
    // The memoized function stays the same, and goes on popping the stack that it knows.
    const stack = plain.runs.stack as RunStack<Run | Call>;
    const engine = new Engine(settings, this.monitor, new Runs(stack as RunStack<Call>));
    const callee = { ...calleeOf(settings, engine), memoized };
    engine.returnsPromises = plain.returnsPromises;
    moveRows(plain, engine);

    const onStack = plain.runs.stack.all().map((run) => callOf(run, callee));
    for (const pending of plain.runs.allPending()) {
      const call = Object.assign(callOf(pending.run, callee), {
        joins: pending.joins,
        holdsChanged: pending.holdsChanged,
      });
      pending.handedOver = engine.complete(call, engine.settle(call, pending.promise));
    }
    plain.handOver(successorOn(engine, callee));
    for (let depth = 0; depth < onStack.length; depth++) stack.runs[depth] = onStack[depth];
    return (this.connection = { engine, callee });
  }
}

function entryOf(key: Key, facts: Facts): Entry {
  const entry = new Entry(key, facts.value, false, facts.storedAt, facts.computeTime);
  entry.result = facts.result;
  entry.hits = facts.hits;
  if (facts.isUnchanged) entry.isUnchanged = facts.isUnchanged;
  if (facts.onReuse) entry.onReuse = facts.onReuse;
  return entry;
}

/** Writes the rows in the order that they were stored, and then puts them in the order of use. */
function moveRows({ rows }: PlainCache, engine: Engine): void {
  const { counters } = engine.monitor;
  const { stores } = counters;
  const entries: Entry[] = [];
  for (const row of (rows.byAge ?? rows.byUse ?? rows.table).rows()) {
    const entry = (entries[row] = entryOf(keyOfRow(rows.table.keyAt(row)), rows.factsAt(row)));
    // The only layers are those of a fixed `ttl` and `maxSize`, which read no arguments.
    engine.layer.admit(entry, []);
    engine.layer.write(entry);
  }
  for (const row of rows.byUse?.rows() ?? []) engine.entries.promote(entries[row]!);
  counters.stores = stores;
}

/** A plain run keeps no arguments, so its key's copy stands in. Its function has had the real ones. */
function callOf(run: Run, callee: Callee): Call {
  const key = keyOfRow(run.key);
  const call = new Call(callee, undefined, valuesOf(key), key, undefined);
  call.sources = run.sources;
  call.startTime = run.startTime;
  call.revoked = run.isBeaten;
  return call;
}

/** The call of core/memoized.ts, in the two halves that plain/memoized.ts asks for. */
function successorOn(engine: Engine, callee: Callee): Successor {
  const { stack } = engine.runs;

  function lookUp(key: NewKey, receiver: unknown, args: unknown[]): unknown {
    const entry = engine.entries.get(key);
    if (entry !== undefined && engine.isFresh(entry)) return engine.serve(entry);
    const call = engine.missOf(callee, receiver, args, key, undefined, !!entry);
    if (!engine.runsUnwrapped(call)) return engine.layer.answer(call);
    stack.push(call);
    engine.begin(call);
    return STARTED;
  }

  return {
    lookUp,
    miss(rowKey, sources) {
      const key = keyOfRow(rowKey);
      const withSources = sources ? Object.assign((key as unknown[]).slice(), { sources }) : key;
      return lookUp(withSources, undefined, valuesOf(key));
    },
    finish(result) {
      const call = stack.top;
      call.startTime ??= engine.now();
      return engine.complete(call, engine.settle(call, result));
    },
  };
}

/** A plain cache as a handle's methods see it. The entries that it shows are copies of its rows. */
class PlainView extends Announcer implements View {
  readonly kinds: undefined;
  readonly identify: undefined;
  readonly layer: View['layer'] = this;
  private readonly instance: Instance;
  private readonly ttl: number;
  private readonly plain: PlainCache;

  constructor(instance: Instance, settings: Settings, monitor: Monitor, plain: PlainCache) {
    super(monitor, settings.namespace);
    this.instance = instance;
    this.ttl = settings.plainLimits!.ttl;
    this.plain = plain;
  }

  get returnsPromises(): boolean {
    return this.plain.returnsPromises;
  }

  get size(): number {
    return this.plain.rows.table.size;
  }

  get pendingCount(): number {
    return this.plain.runs.pendingCount;
  }

  now(): number {
    return this.plain.stopwatch.now();
  }

  isLive(entry: Entry): boolean {
    return this.plain.rows.isGood(entry.storedAt, entry);
  }

  delivered(entry: Entry): unknown {
    return entry.value;
  }

  positionOf(entry: Entry): number | undefined {
    const { byUse, table } = this.plain.rows;
    if (!byUse) return undefined;
    if (!byUse.positions || byUse.positions.isSpent) byUse.positions = new Positions(byUse.rows());
    return byUse.positions.of(table.find(rowKeyOf(entry.key)));
  }

  require(middleware: Middleware): void {
    this.instance.upgrade().engine.require(middleware);
  }

  put(key: NewKey, value: unknown): void {
    this.plain.put(key, value, this.returnsPromises);
  }

  find({ key }: Address): Entry | undefined {
    const facts = this.plain.find(key);
    return facts && this.copyOf(keptKey(key), facts);
  }

  list(): Entry[] {
    return this.all().filter((entry) => this.isLive(entry));
  }

  drop(selection: Selection): Awaitable<number | undefined> {
    const { plain, instance } = this;
    if (selection.type === 'call') return plain.delete(selection.key);
    if (selection.type === 'all') return plain.reset();
    // No row has a tag, and no run will get one.
    if (selection.type === 'tags') return 0;
    // A run's result has to be put to the predicate later, which takes an engine.
    if (plain.runs.of().length > 0) return instance.upgrade().engine.layer.drop(selection);
    const matching = this.all().filter(selection.matches);
    return matching.filter(({ key }) => instance.view.layer.drop({ type: 'call', key }) === 1)
      .length;
  }

  merge(restored: readonly Entry[]): Awaitable<number> {
    const { plain } = this;
    // A row's lifetime begins when it is stored, and a restored entry's when it is loaded.
    const fitsInRow = ({ size, permanent }: Entry): boolean =>
      this.ttl === Infinity && size === undefined && !permanent;
    if (!restored.every(fitsInRow)) return this.instance.upgrade().engine.layer.merge(restored);
    // Filter first: a write may evict a live row, whose key would then look free.
    const free = restored.filter(
      ({ key }) => !plain.find(key) && plain.runs.of(rowKeyOf(key)).length === 0,
    );
    for (const { key, value, isAsync, storedAt, computeTime } of free)
      plain.put(key, value, isAsync, new Timing(storedAt, computeTime));
    return free.length;
  }

  prune(): number {
    const dead = this.all().filter((entry) => !this.isLive(entry));
    for (const { key } of dead) this.plain.rows.delete(rowKeyOf(key));
    return dead.length;
  }

  /** Least recently used first. */
  private all(): Entry[] {
    const { rows } = this.plain;
    return (rows.byUse ?? rows.byAge ?? rows.table)
      .rows()
      .map((row) => this.copyOf(keyOfRow(rows.table.keyAt(row)), rows.factsAt(row)));
  }

  private copyOf(key: Key, facts: Facts): Entry {
    const entry = entryOf(key, facts);
    if (this.ttl < Infinity) {
      entry.ttl = this.ttl;
      entry.expiresAt = entry.storedAt + this.ttl;
    }
    return entry;
  }
}
