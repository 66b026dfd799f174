import type { Call } from '../../core/call';
import type { Cache } from '../../core/layer';
import type { Key } from '../../table/key';
import { KeyMap } from '../../table/key-map';
import { namespaceOf } from '../../table/namespaces';
import type { Gathering } from './gathering';
import { valueOf } from './key-errors';
import { loadBatch } from './load-batch';
import type { LoadMany } from './load-batch';
import type { Slots } from './slots';
import { watchForStuck } from './stuck-batch';
import type { Watch } from './stuck-batch';

interface Settings {
  readonly loadMany: LoadMany;
  readonly maxSize: number;
  readonly slots: Slots;
  readonly gather: (cache: Cache) => Gathering;
  /** Whether a `key` function may read a tenant from the async context. */
  readonly hasKeyFunction: () => boolean;
  /** Whether a call's arguments might make another key later, or in another async context. */
  readonly mayKeyDiffer: (call: Call) => boolean;
}

/** The batches that are gathering in one namespace. A scope has a cache of its own. */
interface Round {
  /** Its first call. The key that these arguments make in a caller's context tells its tenant. */
  readonly probe: Call;
  readonly byTenant: KeyMap<Batch>;
}

interface Batch {
  readonly gathering: Gathering;
  readonly calls: Call[];
  /** The calls that it has left to another batch. They are known once it is `sent`. */
  readonly strangers: Set<Call>;
  readonly sent: Promise<void>;
  /** By the positions of the calls. */
  readonly results: Promise<readonly unknown[]>;
  /** Closes it to further calls. */
  readonly close: () => void;
  readonly beforeJoin: () => void;
  watch?: Watch | undefined;
}

/** The tenant of every call, unless a `key` function tells them apart. */
const ANYONE: Key = [];

/** The batches of one cache. Returns a function that puts a call in one, and gives its result. */
export function batchesOf(
  cache: Cache,
  { loadMany, maxSize, slots, gather, hasKeyFunction, mayKeyDiffer }: Settings,
): (call: Call) => Promise<unknown> {
  const rounds = new Map<string | undefined, Round>();

  function join(call: Call): Promise<unknown> {
    const batch = batchFor(call);
    const position = batch.calls.push(call) - 1;
    if (batch.calls.length >= maxSize) {
      batch.close();
      batch.gathering.hurry();
    } else if (position > 0) batch.gathering.awaited();
    const { beforeJoin } = call;
    call.beforeJoin = beforeJoin ? () => (batch.beforeJoin(), beforeJoin()) : batch.beforeJoin;
    const result = (): Promise<unknown> => batch.results.then((all) => valueOf(all[position]));
    if (!mayKeyDiffer(call)) return result();
    return batch.sent.then(() => (batch.strangers.has(call) ? join(call) : result()));
  }

  function batchFor(call: Call): Batch {
    const namespace = namespaceOf(call.key, undefined);
    const round = rounds.get(namespace) ?? { probe: call, byTenant: new KeyMap() };
    rounds.set(namespace, round);
    const tenant = hasKeyFunction() ? tenantOf(call, round.probe) : ANYONE;
    const open = round.byTenant.get(tenant);
    if (open?.gathering.isOverdue() === false) return open;
    open?.gathering.hurry();

    const batch = start(() => {
      if (round.byTenant.get(tenant) !== batch) return;
      round.byTenant.delete(tenant);
      if (round.byTenant.size === 0) rounds.delete(namespace);
    });
    round.byTenant.set(tenant, batch);
    return batch;
  }

  /** Its `then` is attached here, so `loadMany` runs in the async context of the first caller. */
  function start(close: () => void): Batch {
    const gathering = gather(cache);
    let noteSent!: () => void;
    const sent = new Promise<void>((resolve) => (noteSent = resolve));
    const results = gathering.ended.then(() => {
      close();
      return slots.run(() => {
        noteSent();
        const watch = (batch.watch = watchForStuck(cache));
        const loading = send(batch);
        if (watch) loading.then(promisesSettled).then(watch.stop, watch.stop);
        return loading;
      });
    });
    const beforeJoin = (): void => (batch.watch ?? gathering).awaited();
    const batch: Batch = {
      gathering,
      calls: [],
      strangers: new Set(),
      sent,
      results,
      close,
      beforeJoin,
    };
    return batch;
  }

  function send({ calls, strangers }: Batch): Batch['results'] {
    // A call that has another key here must not be loaded here. If the first call has, its argument
    // has changed since it was made.
    for (const call of calls) {
      if (!mayKeyDiffer(call) || keepsKey(call)) continue;
      if (call === calls[0]) cache.revoke(call);
      else strangers.add(call);
    }
    const first = calls[0]!;
    const members = (first.batch = calls.filter((call) => !strangers.has(call)));
    first.isBatchLoading = true;
    const loading = loadBatch(loadMany, members, cache).finally(
      () => (first.isBatchLoading = false),
    );
    if (strangers.size === 0) return loading;
    return loading.then((results) => {
      let at = 0;
      return calls.map((call) => (strangers.has(call) ? undefined : results[at++]));
    });
  }

  return join;
}

/** Other thenables are left alone: a query builder runs again at each `then`. */
function promisesSettled(results: readonly unknown[]): Promise<unknown> {
  return Promise.allSettled(results.filter((result) => result instanceof Promise));
}

function tenantOf(call: Call, probe: Call): Key {
  if (call === probe) return call.key;
  try {
    return call.callee.keyOf.apply(call.receiver, probe.args as unknown[]) ?? ANYONE;
  } catch {
    return ANYONE;
  }
}

/** A `key` function that throws for one call must not fail the batch. */
function keepsKey(call: Call): boolean {
  try {
    return call.matchesKey();
  } catch {
    return false;
  }
}
