// A key that holds an object weakly is slow to make, and so is the way from its entry to the result.
// Where the arguments are the key, a hit needs neither: the arguments lead to the result.

import type { Call } from '../../../core/call';
import type { Entry } from '../../../core/entry';
import type { Cache, Layer } from '../../../core/layer';
import type { ArgumentTree } from './argument-tree';
import { serve } from './weak-entry';
import type { Contents } from './weak-entry';

type Callee = Call['callee'];

/** The layers around `weakKeys`, and what it has added to them. */
export interface Surroundings {
  readonly cache: Cache;
  readonly next: Layer;
  readonly own: Pick<Layer, 'identify' | 'remove'>;
  readonly tree: ArgumentTree<Contents>;
}

/** Answers the hits that the tree knows of. Any other call goes on to `memoized`. */
export function withDirectHits(
  memoized: Callee['memoized'],
  { keysByArguments, isAsync }: Callee,
  { cache, next, own, tree }: Surroundings,
): Callee['memoized'] {
  const { layer, innermost: core } = cache;
  const identifiesAlone = layer.identify === own.identify && next.identify === core.identify;
  if (!keysByArguments || !identifiesAlone) return memoized;

  // A layer outside could fail ahead of our `remove`, and so leave an entry in the tree.
  const isPlain =
    layer.remove === own.remove &&
    layer.isFresh === core.isFresh &&
    layer.hit === core.hit &&
    layer.deliver === core.deliver;
  /** The layers, if none has a say in a hit. `cache.require` puts others in their place. */
  const plainLayer = isPlain ? layer : undefined;
  const { byLoneObject } = tree;

  function isFresh(entry: Entry): boolean {
    try {
      return cache.entries.holds(entry) && cache.layer.isFresh(entry);
    } catch {
      // The engine asks again, and reports the fault.
      return false;
    }
  }

  // As a method it refuses `new`, like the function that it wraps.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it takes its caller's `this`
  const { direct } = {
    direct(this: unknown, ...args: unknown[]): unknown {
      const contents = args.length === 1 ? byLoneObject.get(args[0] as object) : tree.get(...args);
      if (contents === undefined) return memoized.apply(this, args);
      try {
        // The first hit is left to the cache, which may have advice to give on it.
        if (cache.layer === plainLayer && contents.entry.hits > 0) {
          contents.entry.hits++;
          cache.announce('hit', contents.entry);
          return contents.result;
        }
        if (isFresh(contents.entry)) return serve(cache, contents);
      } catch (error) {
        // With `onError: 'throw'`, a fault reaches the caller of an async function as a rejection.
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- as it was thrown
        if (isAsync) return Promise.reject(error);
        throw error;
      }
      return memoized.apply(this, args);
    },
  };
  return direct;
}
