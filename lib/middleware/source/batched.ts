import { checkArgument, checkOptions, COUNT, FUNCTION } from '../../check';
import type { Rule } from '../../check';
import type { Call } from '../../core/call';
import { identified } from '../identified';
import { CARRIED } from '../../calls/original';
import type { Cache, Setup } from '../../core/layer';
import { deepCopy } from '../../data/copy';
import { isObject } from '../../data/properties';
import { MemoizeError } from '../../errors';
import { requireAwaiting } from './awaiting';
import { batchesOf } from './batches';
import { gatherings } from './gathering';
import { valueOf } from './key-errors';
import { loadBatch } from './load-batch';
import type { LoadMany } from './load-batch';
import { Slots } from './slots';

/** The options of {@link batched}. */
export interface BatchedOptions {
  /** The most keys in one batch. @default Infinity */
  maxSize?: number | undefined;
  /** The most calls of `loadMany` that are pending at once, over all caches. @default Infinity */
  concurrency?: number | undefined;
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
  const rules = { maxSize: COUNT, wait: WAIT, concurrency: COUNT };
  const {
    maxSize = Infinity,
    wait = 0,
    concurrency = Infinity,
  } = checkOptions('batched()', options, rules, {
    maxBatchSize: 'maxSize',
    batchScheduleFn: 'wait',
  });

  const gather = gatherings(wait);
  const slots = new Slots(concurrency);
  let hasKeyFunction = false;
  const mayKeyDiffer = (call: Call): boolean => hasKeyFunction || isObject(call.args[0]);

  const middleware = identified('batched', (_next, cache) => {
    const join = batchesOf(cache, {
      loadMany,
      maxSize,
      slots,
      gather,
      mayKeyDiffer,
      hasKeyFunction: () => hasKeyFunction,
    });
    return {
      compute(call) {
        if (isObject(call.args[0])) copyKey(call, cache);
        return join(call);
      },
    };
  });

  async function uncached(this: unknown, ...args: unknown[]): Promise<unknown> {
    const [result] = await slots.run(() => loadBatch(loadMany, [{ receiver: this, args }]));
    return valueOf(result);
  }

  function unbound(): never {
    const message =
      'The result of batched() must itself be given to memoize(), which keeps the batches of ' +
      'tenants and scopes apart. Write `memoize(batched(loadMany))`, and call that.';
    throw new MemoizeError('UNSUPPORTED', message);
  }

  const signature = { name: { value: loadMany.name }, length: { value: 1 } };
  Object.assign(middleware, {
    traits: { batches: true },
    original: loadMany,
    uncached: Object.defineProperties(uncached, signature),
    check(setup: Setup) {
      requireAwaiting('batched', setup);
      hasKeyFunction ||= typeof setup.options.key === 'function';
    },
  });
  return Object.defineProperties(unbound, {
    ...signature,
    [CARRIED]: { value: middleware },
  });
}

/** The caller may change its key before the batch is sent, as `query.page++` in a loop does. */
function copyKey(call: Call, { kinds }: Cache): void {
  const { args } = call;
  call.args = [deepCopy(args[0], undefined, kinds), ...args.slice(1)];
  // With `key: 'identity'`, a copy is another key.
  if (!call.matchesKey()) call.args = args;
}
