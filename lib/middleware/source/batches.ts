import type { Call } from '../../core/call';
import { namespaceOf } from '../../table/namespaces';
import type { Cache } from '../../core/layer';
import type { Gathering } from './gathering';
import { loadBatch, valueOf } from './load-batch';
import type { LoadMany } from './load-batch';

interface Settings {
  readonly loadMany: LoadMany;
  readonly maxSize: number;
  readonly gather: (cache: Cache) => Gathering;
  /** Whether a call's arguments might make another key later, or in another async context. */
  readonly mayKeyDiffer: (call: Call) => boolean;
}

interface Batch extends Gathering {
  readonly calls: Call[];
  /** The calls that it leaves to another batch. They are known once it has ended. */
  readonly strangers: Set<Call>;
  /** By the positions of the calls. */
  readonly results: Promise<readonly unknown[]>;
}

/** The batches of one cache. Returns a function that puts a call in one, and gives its result. */
export function batchesOf(
  cache: Cache,
  { loadMany, maxSize, gather, mayKeyDiffer }: Settings,
): (call: Call) => Promise<unknown> {
  /** The batch that is gathering in each namespace. A scope has a cache of its own. */
  const open = new Map<string | undefined, Batch>();

  function join(call: Call): Promise<unknown> {
    const namespace = namespaceOf(call.key, undefined);
    const gathering = open.get(namespace);
    const batch = gathering?.isOverdue() === false ? gathering : start(namespace);
    const position = batch.calls.push(call) - 1;
    if (batch.calls.length >= maxSize) {
      open.delete(namespace);
      batch.hurry();
    }
    const result = (): Promise<unknown> => batch.results.then((all) => valueOf(all[position]));
    if (!mayKeyDiffer(call)) return result();
    return batch.ended.then(() => (batch.strangers.has(call) ? join(call) : result()));
  }

  /** Its `then` is attached here, so `loadMany` runs in the async context of the first caller. */
  function start(namespace: string | undefined): Batch {
    const gathering = gather(cache);
    const results = gathering.ended.then(() => {
      if (open.get(namespace) === batch) open.delete(namespace);
      return send(batch);
    });
    const batch: Batch = { ...gathering, calls: [], strangers: new Set(), results };
    open.set(namespace, batch);
    return batch;
  }

  function send({ calls, strangers }: Batch): Batch['results'] {
    // A `key` function may read the tenant from the context, so a call that has another key here
    // must not be loaded here. If the first call has, its argument has changed since it was made.
    for (const call of calls) {
      if (!mayKeyDiffer(call) || keepsKey(call)) continue;
      if (call === calls[0]) cache.revoke(call);
      else strangers.add(call);
    }
    const members = (calls[0]!.batch = calls.filter((call) => !strangers.has(call)));
    const loading = loadBatch(loadMany, members, cache);
    if (strangers.size === 0) return loading;
    return loading.then((results) => {
      let at = 0;
      return calls.map((call) => (strangers.has(call) ? undefined : results[at++]));
    });
  }

  return join;
}

/** A `key` function that throws for one call must not fail the batch. */
function keepsKey(call: Call): boolean {
  try {
    return call.matchesKey();
  } catch {
    return false;
  }
}
