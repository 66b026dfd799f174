import { checkArgument, checkOptions, COUNT, FUNCTION } from '../../check';
import type { Rule } from '../../check';
import type { Call } from '../../core/call';
import { namespaceOf } from '../../core/key';
import { CARRIED, identified } from '../../core/layer';
import type { Setup } from '../../core/layer';
import { deepCopy } from '../../data/copy';
import { isObject } from '../../data/properties';
import { MemoizeError } from '../../errors';
import { requireAwaiting } from './awaiting';
import { gatherings } from './gathering';
import type { Gathering } from './gathering';
import { loadBatch, valueOf } from './load-batch';
import type { LoadMany } from './load-batch';

/** The options of {@link batched}. */
export interface BatchedOptions {
  /** The most keys in one batch. @default Infinity */
  maxSize?: number | undefined;
  /** How many milliseconds a batch gathers keys. @default until the turn's promise jobs are done */
  wait?: number | undefined;
}

/** Only real errors go: a value with a `name` and a `message` is assignable to `Error` too. */
type WithoutErrors<T> = T extends Error ? ('stack' extends keyof T ? never : T) : T;

type ValueIn<Results> =
  Results extends ReadonlyMap<unknown, infer Value>
    ? WithoutErrors<Awaited<Value>> | undefined
    : Results extends readonly (infer Value)[]
      ? WithoutErrors<Awaited<Value>>
      : never;

const WAIT: Rule = [
  (value) => Number.isFinite(value) && (value as number) >= 0,
  'a finite number of milliseconds, 0 or more',
];

interface Batch extends Gathering {
  readonly calls: Call[];
  readonly results: Promise<readonly unknown[]>;
}

/**
 * Turns a function of many keys into a function of one, to be given to `memoize`. The misses of one
 * turn make one call of `loadMany`, which returns an array in the keys' order, or a `Map`. An
 * `Error` in a key's place rejects that key alone.
 *
 * @example
 * const getUser = memoize(batched((ids: number[]) => db.usersByIds(ids)), { ttl: 60_000 });
 * await Promise.all([getUser(1), getUser(2), getUser(1)]); // one query, for [1, 2]
 */
export function batched<
  Key,
  Results extends readonly unknown[] | ReadonlyMap<Key, unknown>,
  Signal extends [signal?: { readonly aborted: boolean } | undefined] = [],
>(
  loadMany: (keys: Key[], ...signal: Signal) => Results | PromiseLike<Results>,
  options?: BatchedOptions,
): (key: Key, ...signal: Signal) => Promise<ValueIn<Results>>;
export function batched(loadMany: LoadMany, options: BatchedOptions = {}): unknown {
  checkArgument('What batched() is given', loadMany, FUNCTION);
  const rules = { maxSize: COUNT, wait: WAIT };
  const { maxSize = Infinity, wait = 0 } = checkOptions('batched()', options, rules, {
    maxBatchSize: 'maxSize',
    batchScheduleFn: 'wait',
  });

  const gather = gatherings(wait);

  const middleware = identified('batched', (_next, cache) => {
    /** The batch that is gathering in each namespace. A scope has a cache of its own. */
    const open = new Map<string | undefined, Batch>();

    /** Its `then` is attached here, so `loadMany` runs in the async context of the first caller. */
    function start(namespace: string | undefined): Batch {
      const calls: Call[] = [];
      const gathered = gather(cache);
      const results = gathered.ended.then(() => {
        if (open.get(namespace) === batch) open.delete(namespace);
        // A key that could not be copied may have changed, and its result would be another's.
        for (const call of calls)
          if (isObject(call.args[0]) && !call.matchesKey()) cache.revoke(call);
        calls[0]!.batch = calls;
        return loadBatch(loadMany, calls, cache.layer.identify);
      });
      const batch = { ...gathered, calls, results };
      open.set(namespace, batch);
      return batch;
    }

    return {
      compute(call) {
        if (isObject(call.args[0])) copyKey(call);
        const namespace = namespaceOf(call.key, undefined);
        let batch = open.get(namespace);
        if (!batch || batch.isOverdue()) batch = start(namespace);
        const position = batch.calls.push(call) - 1;
        if (batch.calls.length >= maxSize) {
          open.delete(namespace);
          batch.hurry();
        }
        return batch.results.then((results) => valueOf(results[position]));
      },
    };
  });

  async function uncached(this: unknown, ...args: unknown[]): Promise<unknown> {
    return valueOf((await loadBatch(loadMany, [{ receiver: this, args }], (values) => values))[0]);
  }

  function unbound(): never {
    const message =
      'The result of batched() must itself be given to memoize(), which keeps the batches of ' +
      'tenants and scopes apart. Write `memoize(batched(loadMany))`, and call that.';
    throw new MemoizeError('UNSUPPORTED', message);
  }

  const signature = { name: { value: loadMany.name }, length: { value: 1 } };
  Object.assign(middleware, {
    uncached: Object.defineProperties(uncached, signature),
    isUntimed: true,
    check: (setup: Setup) => requireAwaiting('batched', setup),
  });
  return Object.defineProperties(unbound, {
    ...signature,
    [CARRIED]: { value: middleware },
  });
}

/** The caller may change its key before the batch is sent, as `query.page++` in a loop does. */
function copyKey(call: Call): void {
  const { args } = call;
  call.args = [deepCopy(args[0]), ...args.slice(1)];
  // With `key: 'identity'`, a copy is another key.
  if (!call.matchesKey()) call.args = args;
}
