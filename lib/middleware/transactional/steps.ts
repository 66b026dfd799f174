import { isThenable } from '../../calls/awaitable';
import type { OpenTransaction } from '../../calls/transactions';
import type { Call } from '../../core/call';
import { Entry } from '../../core/entry';
import type { Cache, Layer, Selection } from '../../core/layer';

/** Calls the function itself. A thenable, such as a query builder, becomes a promise as usual. */
function callOriginal({ callee, receiver, args }: Call): unknown {
  const result = callee.original.apply(receiver, args as unknown[]);
  return callee.awaitResult && isThenable(result) ? Promise.resolve(result) : result;
}

/**
 * The steps of one cache. Outside a transaction each passes straight on.
 *
 * Calls are turned away in `isFresh` and `answer`, not in `intercept`, so that a middleware which
 * notes who calls whom, as `dependencies` does, still sees them.
 */
export function transactionalSteps(
  current: () => OpenTransaction | undefined,
  next: Layer,
  cache: Cache,
): Partial<Layer> {
  /** The calls of `refresh` and `warm` that were made inside a transaction. */
  const unkept = new WeakSet<Call>();

  function defer(transaction: OpenTransaction, selection: Selection): void {
    const key = selection.type === 'call' ? selection.key : undefined;
    // An index that was read now would miss the entries which are stored before the commit.
    const later = selection.type === 'call' ? selection : { ...selection, candidates: undefined };
    transaction.defer({
      apply: () => cache.layer.drop(later),
      report: (error) =>
        cache.warn(error, cache.traits.sharesEntries ? 'store' : 'middleware', key),
    });
  }

  /** Gives the caller of `refresh` or `warm` its outcome, in an entry that nothing admits. */
  function obtainUnkept(call: Call): Entry | Promise<Entry> {
    const { given, callee, key } = call;
    const entryOf = (value: unknown, isAsync: boolean): Entry =>
      new Entry(key, value, isAsync, cache.now(), 0);
    unkept.add(call);
    // By way of `compute`, so that a layer outside, as `streamed` is, still shapes the value.
    const result = given ? given.value : cache.layer.compute(call);
    return callee.awaitResult && isThenable(result)
      ? Promise.resolve(result).then((value) => entryOf(value, true))
      : entryOf(result, callee.isAsync);
  }

  return {
    isFresh: (entry) => !current() && next.isFresh(entry),

    answer: (call) => (current() ? callOriginal(call) : next.answer(call)),

    obtain(call) {
      const transaction = (call.cause === 'refresh' || call.cause === 'warm') && current();
      if (!transaction) return next.obtain(call);
      cache.revoke(call);
      defer(transaction, { type: 'call', key: call.key });
      return obtainUnkept(call);
    },

    compute: (call) => (unkept.has(call) ? callOriginal(call) : next.compute(call)),

    find: (address) => (current() ? undefined : next.find(address)),

    renew: (address, ttl) => !current() && next.renew(address, ttl),

    drop(selection) {
      const transaction = current();
      if (!transaction) return next.drop(selection);
      defer(transaction, selection);
      return cache.traits.sharesEntries ? undefined : 0;
    },
  };
}
