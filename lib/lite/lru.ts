import { check, COUNT } from '../check';
import type { Middleware } from '../core/layer';

/**
 * Keeps at most `maxSize` entries, and evicts the least recently used.
 *
 * @example
 * memoize(render, { use: [lru(1_000)] });
 */
export function lru(maxSize: number): Middleware {
  check("lru() of 'memofold/lite' takes a count alone: `maxSize`", maxSize, COUNT);
  const middleware: Middleware = (next, cache) => {
    const { entries } = cache;
    return {
      hit(entry) {
        entries.promote(entry);
        next.hit(entry);
      },
      trim(newest) {
        next.trim(newest);
        if (entries.size > maxSize) cache.remove(entries.oldestEvictable() ?? newest, 'size');
      },
    };
  };
  return Object.assign(middleware, { id: 'lru', isUntimed: true });
}
