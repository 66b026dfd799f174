import { refuseOption } from '../../../check';
import { Entry } from '../../../core/entry';
import type { Layer, Middleware, Setup } from '../../../core/layer';
import { MemoizeError } from '../../../errors';
import { hasWeakReferences } from '../../../weak';
import { ArgumentTree } from './argument-tree';
import { withDirectHits } from './direct-hits';
import { argumentsIn, targetsOf, WEAK, weakened } from './key';
import { chainTo, WeakEntry } from './weak-entry';
import type { Contents } from './weak-entry';

function check({ options }: Setup): void {
  if (!hasWeakReferences()) {
    throw new MemoizeError(
      'UNSUPPORTED',
      "weakKeys() needs WeakRef and FinalizationRegistry, which this runtime lacks. Use `key: 'identity'` with a `maxSize`.",
    );
  }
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

    function hold(entry: WeakEntry, targets: readonly object[]): void {
      const { contents } = entry;
      const args = entry.version === undefined && argumentsIn(entry.key);
      if (args) tree.add(args, contents);
      entry.isInTree = !!args;
      entry.holdThrough(args && args.length === 1 ? tree.byLoneObject : chainTo(contents, targets));
    }

    const own: Pick<Layer, 'identify' | 'remove'> = {
      // The inner layers go first, since they need to see the objects themselves.
      identify: (values) => next.identify(values).map(weakened),

      remove(entry, reason) {
        if (entry instanceof WeakEntry) {
          collected.unregister(entry);
          entry.holdStrongly();
          if (entry.isInTree) tree.delete(argumentsIn(entry.key)!);
          entry.isInTree = false;
        }
        next.remove(entry, reason);
      },
    };

    return {
      ...own,
      kinds: () => [WEAK, ...next.kinds()],
      intercept: (memoized, callee) =>
        next.intercept(withDirectHits(memoized, callee, { cache, next, own, tree }), callee),

      obtain(call) {
        // The call keeps its key's objects alive, since it may have to fall back on a stale value.
        const targets = targetsOf(call.key);
        call.createEntry = (...facts) => new (targets.length > 0 ? WeakEntry : Entry)(...facts);
        return next.obtain(call);
      },

      write(entry) {
        const targets = targetsOf(entry.key) as object[];
        if (targets.length === 0) return next.write(entry);
        if (targets.includes(undefined!) || !next.write(entry)) return false;
        for (const target of targets) collected.register(target, entry, entry);
        hold(WeakEntry.from(entry), targets);
        return true;
      },

      isLive: (entry) => !targetsOf(entry.key).includes(undefined) && next.isLive(entry),
      list: refuseListing,
      merge: refuseListing,
    };
  };
  return Object.assign(middleware, { id: 'weakKeys', check });
}
