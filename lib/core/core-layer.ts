import { ignore } from './awaitable';
import type { Awaitable } from './awaitable';
import type { Address, Call } from './call';
import type { Entries } from './entries';
import type { Entry } from './entry';
import { sameKey } from './key';
import type { Key } from './key';
import type { Cache, Layer, Selection } from './layer';
import type { Monitor } from './monitor';
import type { Runs } from './runs';

/** The engine, as its innermost layer sees it: more than middleware is shown. */
export interface Core extends Cache {
  readonly entries: Entries;
  readonly runs: Runs;
  readonly monitor: Monitor;
  /** Whether the function is declared to return promises, or has been seen to. */
  returnsPromises: boolean;
  readonly isPlain: boolean;
  timestamp(): number;
  settle(call: Call, result: unknown, startedAt: number): Awaitable<Entry>;
  isLive(entry: Entry): boolean;
  admit(entry: Entry, args: readonly unknown[] | undefined): boolean;
  delivered(entry: Entry): unknown;
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number;
}

/** A run that never settles must not collect resets for ever. Past this many it is revoked. */
const MAX_VETOES = 100;

const always = (): boolean => true;

const same = <T>(value: T): T => value;

/** The innermost layer: what each step does when no policy has a say. */
export function coreLayer(engine: Core): Layer {
  const { entries, runs, monitor } = engine;

  function answer(call: Call): unknown {
    const pending = engine.pendingFor(call);
    if (pending === undefined) return engine.start(call);
    pending.joins++;
    call.callee.advisor?.joined(engine, pending);
    engine.announce('hit', call);
    return pending.outcome!.then((entry) => engine.delivered(entry));
  }

  function obtain(call: Call): Awaitable<Entry> {
    if (call.cause === 'miss') engine.announce('miss', call);
    const startedAt = engine.timestamp();
    let result: unknown;
    let hasReturned = false;
    try {
      result = call.given ? call.given.value : engine.layer.compute(call);
      hasReturned = true;
      return engine.settle(call, result, startedAt);
    } catch (error) {
      if (!hasReturned) monitor.counters.errors++;
      // The stack may have overflowed before anything could wait for the function's promise.
      if (result instanceof Promise && call.callee.awaitResult) result.catch(ignore);
      throw error;
    }
  }

  function liveEntry(key: Key): Entry | undefined {
    const row = entries.find(key);
    const entry = row ? entries.copyAt(row) : undefined;
    return entry && engine.isLive(entry) ? entry : undefined;
  }

  function find({ key, version }: Address): Entry | undefined {
    const entry = liveEntry(key);
    return sameKey(entry?.version, version) ? entry : undefined;
  }

  function drop(selection: Selection): number {
    if (selection.type === 'call') {
      for (const call of runs.list(selection.key)) runs.revoke(call);
      const entry = entries.get(selection.key);
      return entry && engine.remove(entry, 'reset') ? 1 : 0;
    }
    const { type, matches } = selection;
    const count = entries.size;
    // A plain cache serves one function, so all its entries go, and nothing sees them leave.
    const clears = type === 'all' && engine.isPlain;
    // The predicate goes first, so that a throw from it changes nothing.
    const matching = clears ? [] : (selection.candidates ?? entries.all()).filter(matches);
    for (const call of runs.list().filter(selection.reaches)) {
      if (type === 'all' || (call.vetoes ??= []).push(matches) > MAX_VETOES) runs.revoke(call);
    }
    if (clears) {
      entries.clear();
      monitor.revision += count;
      monitor.counters.evictions += count;
      return count;
    }
    // What matched may be a copy of a plain row.
    return engine.countEach(matching, (match) =>
      engine.remove(entries.isLinked ? match : (entries.get(match.key) ?? match), 'reset'),
    );
  }

  function merge(restored: readonly Entry[]): number {
    // Decided ahead of the writes, which may evict a live entry that is to win.
    const free = restored.filter(({ key }) => !liveEntry(key) && runs.list(key).length === 0);
    return engine.countEach(
      free,
      (entry) =>
        engine.layer.verify(entry) && engine.admit(entry, undefined) && engine.store(entry),
    );
  }

  function renew(address: Address, ttl: number | undefined): boolean {
    const entry = find(address);
    const now = engine.now();
    if (!entry || now >= entry.expiresAt) return false;
    entry.ttl = ttl ?? entry.ttl;
    entry.expiresAt = (entry.renewedAt = now) + (entry.ttl ?? Infinity);
    monitor.revision++;
    return true;
  }

  return {
    answer,
    obtain,
    compute: (call) => call.callee.original.apply(call.receiver, call.args as unknown[]),
    intercept: same,
    identify: same,
    kinds: () => [],
    verify: always,
    background: ignore,
    remoteReset: ignore,
    admit: always,
    write(entry) {
      entries.add(entry);
      monitor.revision++;
      engine.announce('store', entry);
      return true;
    },
    remove(entry, reason) {
      entries.delete(entry);
      monitor.revision++;
      if (reason === 'expire') engine.announce('expire', entry);
      else engine.announce('evict', entry, reason);
    },
    find,
    list: () => entries.all().filter((entry) => engine.isLive(entry)),
    drop,
    merge,
    renew,
    prune() {
      const dead = entries.all().filter((entry) => !engine.isLive(entry));
      engine.countEach(dead, (entry) => engine.remove(entry, 'expire'));
      return dead.length;
    },
    isFresh: always,
    isLive: (entry) => entry.isIntact?.() !== false,
    hit: ignore,
    deliver: same,
    observe: ignore,
    trim: ignore,
  };
}
