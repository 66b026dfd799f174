import { ignore } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { abandon, RUNNING } from '../calls/run-stack';
import type { Address, Call } from './call';
import type { Entries } from './entries';
import type { Entry } from './entry';
import { sameKey } from '../table/key';
import type { Key } from '../table/key';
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
  begin(call: Call): void;
  settle(call: Call, result: unknown): Awaitable<Entry>;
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
  const entry = engine.entries.get(key);
  return entry && engine.isLive(entry) ? entry : undefined;
}

function find(engine: Core, { key, version }: Address): Entry | undefined {
  const entry = liveEntry(engine, key);
  return sameKey(entry?.version, version) ? entry : undefined;
}

function join(engine: Core, call: Call, pending: Call): Promise<unknown> {
  pending.joins++;
  engine.noteJoin(call, pending);
  call.onJoin?.(pending);
  engine.announce('hit', call);
  return call.waitFor(pending.outcome!).then((entry) => {
    if (pending.admitted || entry.isUnchanged?.() !== false) return engine.delivered(entry);
    // The result holds what its own caller has changed, so this call needs a run of its own.
    engine.revoke(call);
    return engine.start(call);
  });
}

/** The innermost layer: what each step does when no policy has a say. */
export const coreLayer = (engine: Core): Layer => ({
  answer(call) {
    const pending = engine.pendingFor(call);
    return pending ? join(engine, call, pending) : engine.start(call);
  },

  obtain(call) {
    engine.begin(call);
    let result: unknown = RUNNING;
    try {
      result = call.given ? call.given.value : engine.layer.compute(call);
      return engine.settle(call, result);
    } catch (error) {
      if (result === RUNNING) engine.monitor.counters.errors++;
      if (result instanceof Promise && call.callee.awaitResult)
        void Promise.resolve().then(abandon.bind(undefined, result));
      throw error;
    }
  },

  compute: (call) => call.callee.original.apply(call.receiver, call.args as unknown[]),

  write(entry) {
    engine.entries.add(entry);
    engine.announce('store', entry);
    return true;
  },

  remove(entry, reason) {
    engine.entries.remove(entry);
    if (reason === 'expire') engine.announce('expire', entry);
    else engine.announce('evict', entry, reason);
  },

  find: (address) => find(engine, address),

  list: () => engine.entries.all().filter((entry) => engine.isLive(entry)),

  drop(selection) {
    const { entries, runs } = engine;
    if (selection.type === 'call') {
      for (const call of runs.callsOf(selection.key)) engine.revoke(call);
      const entry = entries.get(selection.key);
      return entry && engine.remove(entry, 'reset') ? 1 : 0;
    }
    const { type, matches } = selection;
    // The predicate goes first, so that a throw from it changes nothing.
    const matching = (selection.candidates ?? entries.all()).filter(matches);
    for (const call of runs.callsOf().filter(selection.reaches)) {
      if (type === 'all' || (call.vetoes ??= []).push(matches) > MAX_VETOES) engine.revoke(call);
    }
    return engine.countEach(matching, (entry) => engine.remove(entry, 'reset'));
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
    engine.monitor.noteChange();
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
  examine: ignore,
  background: ignore,
  remoteReset: ignore,
});
