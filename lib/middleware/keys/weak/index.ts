import { refuseOption } from '../../../check';
import type { Call } from '../../../core/call';
import type { Entry } from '../../../core/entry';
import type { Layer, Middleware, Setup } from '../../../core/layer';
import { MemoizeError } from '../../../errors';
import { ArgumentTree } from './argument-tree';
import { countHitsIn, holdWeakly } from './contents';
import type { Contents } from './contents';
import { withDirectHits } from './direct-hits';
import { argumentsIn, targetsOf, WEAK, weakened } from './key';

function check({ options }: Setup): void {
  if (options.store) {
    refuseOption(
      'weakKeys() cannot go with `store`: no other process has these objects. Leave the store ' +
        'out (`store: null` removes an inherited one), or compare by value with defineKind().',
    );
  }
  if (typeof options.key === 'string')
    refuseOption(`weakKeys() compares objects by reference. Leave \`key: '${options.key}'\` out.`);
}

/**
 * Compares objects by reference, and holds them weakly: an entry goes when any of its objects is
 * collected, even if its result refers to that object.
 *
 * @example
 * const layoutOf = memoize((node: Element) => measure(node), { use: [weakKeys()] });
 */
export function weakKeys(): Middleware {
  const middleware: Middleware = (next, cache) => {
    const tree = new ArgumentTree<Contents>();
    const inTree = new WeakSet<Entry>();
    /** A run keeps its key's objects alive, since it may have to fall back on a stale value. */
    const running = new WeakMap<Call, unknown>();
    const collected = new FinalizationRegistry((entry: Entry) => {
      try {
        cache.remove(entry, 'expire');
      } catch (error) {
        // With `onError: 'throw'`, a listener's fault has no caller here.
        cache.tell(error, 'listener');
      }
    });

    function refuseListing(): never {
      const message =
        `${cache.name || 'The function'} has weakKeys(), so its entries cannot be listed, dumped ` +
        'or loaded. Use inspect() for one call, and keep the function out of a saved memoizer.';
      throw new MemoizeError('UNSUPPORTED', message);
    }

    const own: Pick<Layer, 'identify' | 'remove'> = {
      // The inner layers go first, since they need to see the objects themselves.
      identify: (values) => next.identify(values).map(weakened),

      remove(entry, reason) {
        collected.unregister(entry);
        if (inTree.delete(entry)) tree.delete(argumentsIn(entry.key)!);
        next.remove(entry, reason);
      },
    };

    return {
      ...own,
      kinds: () => [WEAK, ...next.kinds()],
      intercept: (memoized, callee) =>
        next.intercept(withDirectHits(memoized, callee, { cache, next, own, tree }), callee),

      obtain(call) {
        running.set(call, targetsOf(call.key));
        return next.obtain(call);
      },

      write(entry) {
        const targets = targetsOf(entry.key) as object[];
        if (targets.length === 0) return next.write(entry);
        if (targets.includes(undefined!) || !next.write(entry)) return false;
        const contents = holdWeakly(entry, targets);
        for (const target of targets) collected.register(target, entry, entry);

        // A version, and a result that can be read only once, are for the engine to look at.
        const args = entry.version === undefined && !entry.onReuse && argumentsIn(entry.key);
        if (args) {
          countHitsIn(contents);
          tree.add(args, contents);
          inTree.add(entry);
        }
        return true;
      },

      isLive: (entry) => !targetsOf(entry.key).includes(undefined) && next.isLive(entry),
      list: refuseListing,
      merge: refuseListing,
    };
  };
  return Object.assign(middleware, { id: 'weakKeys', check });
}
