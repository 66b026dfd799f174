import { ignore, isThenable } from './awaitable';
import type { Address, Call } from './call';
import type { Entries } from './entries';
import { Entry } from './entry';
import { sameKey } from './key';
import type { Cache, Layer, Selection } from './layer';
import type { Monitor } from './monitor';
import type { Runs } from './runs';

/** The engine, as its innermost layer sees it: more than middleware is shown. */
export interface Core extends Cache {
  readonly entries: Entries;
  readonly runs: Runs;
  readonly monitor: Monitor;
  /** Whether the function is declared to return promises. */
  readonly isAsync: boolean;
  /** Whether it is declared to, or has been seen to. */
  returnsPromises: boolean;
  isLive(entry: Entry): boolean;
  admit(entry: Entry, args: readonly unknown[] | undefined): boolean;
  follow(pending: Call): Promise<unknown>;
  countEach(entries: readonly Entry[], change: (entry: Entry) => boolean): number;
}

/** A run that never settles must not collect resets for ever. Past this many it is revoked. */
const MAX_VETOES = 100;

const always = (): boolean => true;

/** The steps that do nothing until they are overridden. The engine skips them by identity. */
export const IDLE: Pick<Layer, 'isFresh' | 'isLive' | 'hit' | 'deliver' | 'observe' | 'trim'> = {
  isFresh: always,
  isLive: always,
  hit: ignore,
  deliver: (value) => value,
  observe: ignore,
  trim: ignore,
};

/** The innermost layer: what each step does when no policy has a say. */
export function coreLayer(engine: Core): Layer {
  const { entries, runs, monitor } = engine;

  function answer(call: Call): unknown {
    const pending = engine.pendingFor(call);
    if (pending === undefined) return engine.start(call);
    pending.joins++;
    engine.announce('hit', call);
    return engine.follow(pending);
  }

  function obtain(call: Call): Entry | Promise<Entry> {
    if (call.cause === 'miss') engine.announce('miss', call);
    const startedAt = engine.now();
    let result: unknown;
    try {
      result = call.given ? call.given.value : engine.layer.compute(call);
    } catch (error) {
      fail(error);
    }
    if (isThenable(result)) {
      engine.returnsPromises = true;
      return Promise.resolve(result).then((value) => settle(call, value, true, startedAt), fail);
    }
    return settle(call, result, call.given ? engine.returnsPromises : engine.isAsync, startedAt);
  }

  function fail(error: unknown): never {
    monitor.counters.errors++;
    throw error;
  }

  function settle(call: Call, value: unknown, isAsync: boolean, startedAt: number): Entry {
    const { given } = call;
    const now = engine.now();
    const computeTime = given ? 0 : now - startedAt || 0;
    const entry = new Entry(call.key, value, isAsync, now, computeTime);
    if (call.version !== undefined) entry.version = call.version;
    if (given) {
      entry.ttl = given.ttl;
      entry.tag(given.tags ?? []);
    } else {
      monitor.counters.computations++;
      monitor.counters.computeTime += computeTime;
    }
    call.admitted = engine.admit(entry, call.callee.argumentsOf(call));
    return entry;
  }

  function find({ key, version }: Address): Entry | undefined {
    const entry = entries.get(key);
    return entry && sameKey(entry.version, version) && engine.isLive(entry) ? entry : undefined;
  }

  function drop(selection: Selection): number {
    if (selection.type === 'call') {
      for (const call of runs.list(selection.key)) runs.revoke(call);
      const entry = entries.get(selection.key);
      return entry && engine.remove(entry, 'reset') ? 1 : 0;
    }
    // The predicate goes first, so that a throw from it changes nothing.
    const matching = (selection.candidates ?? entries.all()).filter(selection.matches);
    for (const call of runs.list().filter(selection.reaches)) {
      if (selection.type === 'all' || (call.vetoes ??= []).push(selection.matches) > MAX_VETOES)
        runs.revoke(call);
    }
    return engine.countEach(matching, (entry) => engine.remove(entry, 'reset'));
  }

  function merge(restored: readonly Entry[]): number {
    // Decided ahead of the writes, which may evict a live entry that is to win.
    const free = restored.filter(({ key }) => {
      const held = entries.get(key);
      return !(held && engine.isLive(held)) && runs.list(key).length === 0;
    });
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
    entry.expiresAt = now + (entry.ttl ?? Infinity);
    monitor.revision++;
    return true;
  }

  return {
    answer,
    obtain,
    compute: (call) => call.callee.original.apply(call.receiver, call.args as unknown[]),
    intercept: (memoized) => memoized,
    identify: (values) => values,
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
    ...IDLE,
  };
}
