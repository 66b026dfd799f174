import {
  AMOUNT,
  BOOLEAN,
  CALLBACK,
  checkOptions,
  checkResult,
  COUNT,
  either,
  oneOf,
  POSITIVE,
  refuseOption,
} from '../check';
import type { Rules } from '../check';
import type { Entry } from '../core/entry';
import { identified } from './identified';
import type { Middleware } from '../core/layer';
import { adaptivePolicy } from './adaptive/policy';
import { holds } from './decision';
import type { Decision } from './decision';
import { estimateEntry } from './weigh';

/** The options of {@link lru}. */
export interface LruOptions<Value = unknown, Args extends unknown[] = unknown[]> {
  /** At most this many entries. @default Infinity */
  maxSize?: number | undefined;
  /**
   * What a full cache gives up: the least recently used entry, or with `'adaptive'` one that is
   * seldom asked for and was quick to compute. @default 'lru'
   */
  eviction?: 'lru' | 'adaptive' | undefined;
  /** At most this many bytes, by `sizeOf`. @default Infinity */
  maxBytes?: number | undefined;
  /** Past `maxBytes`, evicts down to this. @default maxBytes */
  minBytes?: number | undefined;
  /** An entry's size in bytes. @default an estimate of its key and value */
  sizeOf?: Decision<Value, Args, number> | undefined;
  /** Entries that are never evicted for size. They still count, and still expire. @default false */
  permanent?: boolean | Decision<Value, Args, boolean> | undefined;
}

export const LRU_RULES: Rules = {
  maxSize: COUNT,
  eviction: oneOf('lru', 'adaptive'),
  maxBytes: POSITIVE,
  minBytes: AMOUNT,
  sizeOf: CALLBACK,
  permanent: either(BOOLEAN, CALLBACK),
};

/**
 * Bounds a cache by entries, bytes or both. An entry that cannot fit beside the permanent ones is
 * not stored, and evicts nothing.
 *
 * @example
 * memoize(render, { use: [lru({ maxSize: 1_000, maxBytes: 10_000_000 })] });
 */
export function lru<Value = unknown, Args extends unknown[] = unknown[]>(
  limits: number | LruOptions<Value, Args>,
): Middleware<Value, Args> {
  const options = typeof limits === 'object' ? limits : { maxSize: limits };
  checkOptions('lru()', options, LRU_RULES);
  const {
    maxSize = Infinity,
    maxBytes = Infinity,
    minBytes = maxBytes,
    sizeOf,
    permanent,
  } = options;
  const weighs = options.maxBytes !== undefined;
  if (!weighs && (sizeOf || options.minBytes !== undefined)) {
    refuseOption('`sizeOf` and `minBytes` need `maxBytes`: add it.');
  }
  if (!weighs && !options.maxSize) {
    refuseOption('These options need a limit: add `maxSize` or `maxBytes`.');
  }
  if (minBytes > maxBytes) refuseOption('`minBytes` must be at most `maxBytes`.');

  const middleware: Middleware = (next, cache) => {
    const { entries } = cache;
    let bytes = 0;
    let permanentBytes = 0;
    let permanentCount = 0;
    const policy = options.eviction === 'adaptive' ? adaptivePolicy(maxSize, maxBytes) : undefined;

    const fits = (entry: Entry): boolean =>
      permanentCount < maxSize && (!weighs || permanentBytes + entry.size! <= maxBytes);

    function count(entry: Entry, sign: 1 | -1): void {
      const size = weighs ? sign * entry.size! : 0;
      bytes += size;
      if (!entry.permanent) return;
      permanentBytes += size;
      permanentCount += sign;
    }

    return {
      hit(entry) {
        entries.promote(entry);
        next.hit(entry);
      },

      admit(entry, args) {
        if (!next.admit(entry, args)) return false;
        if (weighs) {
          entry.size ??=
            args && sizeOf
              ? checkResult('sizeOf', sizeOf(entry.value as Value, ...(args as Args)), AMOUNT)
              : estimateEntry(entry, cache);
        }
        if (
          permanent === true ||
          (permanent && args && holds('permanent', permanent, entry, args))
        ) {
          entry.permanent = true;
        }
        return true;
      },

      write(entry) {
        // Permanent entries that have expired must not keep a live one out.
        if (!fits(entry) && permanentCount > 0 && entry.storedAt < entry.deadAt)
          cache.layer.trim(entry);
        if (!fits(entry) || !next.write(entry)) return false;
        count(entry, 1);
        if (!entry.permanent) policy?.add(entry);
        return true;
      },

      trim(newest) {
        next.trim(newest);
        const byteLimit = bytes > maxBytes ? minBytes : maxBytes;
        while (entries.size > maxSize || bytes > byteLimit) {
          const victim = policy ? policy.victim(newest) : entries.oldestEvictable();
          if (victim === undefined || victim === newest) break;
          cache.remove(victim, 'size');
        }
      },

      remove(entry, reason) {
        count(entry, -1);
        if (!entry.permanent) policy?.remove(entry, reason);
        next.remove(entry, reason);
      },
    };
  };
  return identified('lru', middleware, { limitsSize: true, ordersByUse: true });
}
