import { ignore } from './awaitable';
import type { Awaitable } from './awaitable';
import type { Address, Call } from './call';
import type { Entries } from './table/entries';
import type { Entry } from './entry';
import { sameKey } from './key';
import type { Key } from './key';
import type { Cache, Layer } from './layer';
import type { Monitor } from './events/monitor';
import type { Runs } from './runs';

/** The engine as its innermost layer sees it, which is more than the `Cache` of a middleware. */
export interface Core extends Cache {
  readonly entries: Entries;
  readonly runs: Runs;
  readonly monitor: Monitor;
  /** Whether the function is declared to return promises, or has been seen to. */
  returnsPromises: boolean;
  readonly isPlain: boolean;
  timestamp(): number;
  settle(call: Call, result: unknown, startTime: number): Awaitable<Entry>;
  isLive(entry: Entry): boolean;
  admit(entry: Entry, args?: readonly unknown[]): boolean;
  delivered(entry: Entry): unknown;
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number;
}

/** A run that never settles must not collect vetoes for ever. Past this many it is revoked. */
const MAX_VETOES = 100;

const always = (): boolean => true;

const same = <T>(value: T): T => value;

function liveEntry(engine: Core, key: Key): Entry | undefined {
  const row = engine.entries.find(key);
  const entry = row && engine.entries.copyAt(row);
  return entry && engine.isLive(entry) ? entry : undefined;
}

function find(engine: Core, { key, version }: Address): Entry | undefined {
  const entry = liveEntry(engine, key);
  return sameKey(entry?.version, version) ? entry : undefined;
}

/** The innermost layer: what each step does when no policy has a say. */
export const coreLayer = (engine: Core): Layer => ({
  answer(call) {
    const pending = engine.pendingFor(call);
    if (!pending) return engine.start(call);
    pending.joins++;
    call.callee.advisor?.joined(engine, pending);
    engine.announce('hit', call);
    return pending.outcome!.then((entry) => engine.delivered(entry));
  },

  obtain(call) {
    if (call.cause === 'miss') engine.announce('miss', call);
    const startTime = engine.timestamp();
    // The call stands in for the result until the function returns, to tell whether it threw.
    let result: unknown = call;
    try {
      result = call.given ? call.given.value : engine.layer.compute(call);
      return engine.settle(call, result, startTime);
    } catch (error) {
      if (result === call) engine.monitor.counters.errors++;
      // The stack may have overflowed before anything could wait for the function's promise.
      if (result instanceof Promise && call.callee.awaitResult) result.catch(ignore);
      throw error;
    }
  },

  compute: (call) => call.callee.original.apply(call.receiver, call.args as unknown[]),

  write(entry) {
    engine.entries.add(entry);
    engine.monitor.revision++;
    engine.announce('store', entry);
    return true;
  },

  remove(entry, reason) {
    engine.entries.delete(entry);
    engine.monitor.revision++;
    if (reason === 'expire') engine.announce('expire', entry);
    else engine.announce('evict', entry, reason);
  },

  find: (address) => find(engine, address),

  list: () => engine.entries.all().filter((entry) => engine.isLive(entry)),

  drop(selection) {
    const { entries, runs, monitor } = engine;
    if (selection.type === 'call') {
      for (const call of runs.callsOf(selection.key)) engine.revoke(call);
      const entry = entries.get(selection.key);
      return entry && engine.remove(entry, 'reset') ? 1 : 0;
    }
    const { type, matches } = selection;
    const { isLinked } = entries;
    // A plain cache has one function and no listener, so its table can be emptied in one go.
    const clears = type === 'all' && engine.isPlain;
    // The predicate goes first, so that a throw from it changes nothing.
    const matching = clears ? [] : (selection.candidates ?? entries.all()).filter(matches);
    for (const call of runs.callsOf().filter(selection.reaches)) {
      if (type === 'all' || (call.vetoes ??= []).push(matches) > MAX_VETOES) engine.revoke(call);
    }
    if (clears) {
      const { size } = entries;
      entries.clear();
      monitor.revision += size;
      monitor.counters.evictions += size;
      return size;
    }
    // What matched may be a copy of a plain row.
    return engine.countEach(matching, (entry) =>
      engine.remove(isLinked ? entry : (entries.get(entry.key) ?? entry), 'reset'),
    );
  },

  merge: (restored) =>
    engine.countEach(
      // Filter first: a write may evict a live entry, whose key would then look free.
      restored.filter(
        ({ key }) => !liveEntry(engine, key) && engine.runs.callsOf(key).length === 0,
      ),
      (entry) => engine.layer.verify(entry) && engine.admit(entry) && engine.store(entry),
    ),

  renew(address, ttl) {
    const entry = find(engine, address);
    const now = engine.now();
    if (!entry || now >= entry.expiresAt) return false;
    entry.ttl = ttl ?? entry.ttl;
    entry.expiresAt = (entry.renewedAt = now) + (entry.ttl ?? Infinity);
    engine.monitor.revision++;
    return true;
  },

  prune: () =>
    engine.countEach(
      engine.entries.all().filter((entry) => !engine.isLive(entry)),
      (entry) => !engine.remove(entry, 'expire'),
    ),

  isLive: (entry) => entry.isUnchanged?.() !== false,
  kinds: () => [],
  isFresh: always,
  admit: always,
  verify: always,
  deliver: same,
  intercept: same,
  identify: same,
  hit: ignore,
  trim: ignore,
  observe: ignore,
  background: ignore,
  remoteReset: ignore,
});
