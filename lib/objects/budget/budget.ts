import { AMOUNT, check, checkOptions, checkResult, POSITIVE, refuseOption } from '../../check';
import type { Entry } from '../../core/entry';
import { identified } from '../../middleware/identified';
import type { Middleware } from '../../core/layer';
import type { BudgetOption } from '../../handle/types/options';
import { holds } from '../../middleware/decision';
import { estimateEntry } from '../../middleware/weigh';
import { SharedLru } from './shared-lru';
import type { CacheRecord, Owner, LruNode } from './shared-lru';

/** The options of {@link createBudget}. */
export interface BudgetOptions {
  /** At most this many bytes in all, by each function's `sizeOf`. */
  maxBytes: number;
  /** Past `maxBytes`, evicts down to this. @default maxBytes */
  minBytes?: number | undefined;
}

/** One memory limit over every function that has it as its `budget`. */
export interface Budget extends BudgetOption {
  readonly maxBytes: number;
  readonly minBytes: number;
  /** What the entries take now. */
  readonly bytes: number;
}

/**
 * Makes one memory limit for many functions: the least recently used entry of any of them goes
 * first. It keeps none of them alive.
 *
 * @example
 * const app = createMemoizer({ budget: createBudget({ maxBytes: 50_000_000 }) });
 */
export function createBudget(options: BudgetOptions): Budget {
  checkOptions('createBudget()', options, { maxBytes: POSITIVE, minBytes: AMOUNT });
  const { maxBytes, minBytes = maxBytes } = options;
  check('`maxBytes`', maxBytes, POSITIVE);
  if (minBytes > maxBytes) {
    refuseOption(
      `A budget's \`minBytes\` (${minBytes}) is over its \`maxBytes\` (${maxBytes}). Lower it.`,
    );
  }
  const lru = new SharedLru(maxBytes, minBytes);
  return {
    maxBytes,
    minBytes,
    get bytes() {
      return lru.bytes;
    },
    attach: (own) => budgetMiddleware(lru, own),
  };
}

function budgetMiddleware(
  lru: SharedLru,
  { sizeOf, permanent }: Parameters<Budget['attach']>[0],
): Middleware {
  const middleware: Middleware = (next, cache) => {
    const nodes = new Map<Entry, LruNode>();
    const entries = new Map<LruNode, Entry>();
    let record: CacheRecord | undefined;

    const owner: Owner = {
      isLive: (node) => entries.has(node) && cache.layer.isLive(entries.get(node)!),
      evict(node) {
        const entry = entries.get(node);
        try {
          if (entry) cache.remove(entry, 'size');
        } catch (error) {
          // With `onError: 'throw'`, this cache's listener must not fail another function's call.
          cache.tell(error, 'listener', entry?.key);
        }
        lru.remove(node);
      },
    };

    return {
      hit(entry) {
        next.hit(entry);
        const node = nodes.get(entry);
        if (node === undefined) return;
        cache.entries.promote(entry);
        lru.promote(node);
      },

      admit(entry, args) {
        if (!next.admit(entry, args)) return false;
        if (args && sizeOf)
          entry.size ??= checkResult('sizeOf', sizeOf(entry.value, ...args), AMOUNT);
        entry.permanent ||=
          typeof permanent === 'function'
            ? !!args && holds('permanent', permanent, entry, args)
            : !!permanent;
        return true;
      },

      write(entry) {
        // The estimate waits until here, because an lru() further out may have set the size.
        const size = (entry.size ??= estimateEntry(entry, cache));
        // Making room runs other caches' listeners, which may have filled this key.
        const fits = lru.fits(size) && !cache.entries.get(entry.key);
        if (!fits || !next.write(entry)) return false;
        const node = lru.add((record ??= lru.register(owner)), size, entry.permanent);
        nodes.set(entry, node);
        entries.set(node, entry);
        return true;
      },

      // The function's own limits go first. What they evict may leave room enough, and then no
      // other function has to lose an entry.
      trim(newest) {
        next.trim(newest);
        lru.trim(nodes.get(newest));
      },

      remove(entry, reason) {
        const node = nodes.get(entry);
        if (node) {
          lru.remove(node);
          nodes.delete(entry);
          entries.delete(node);
        }
        next.remove(entry, reason);
      },
    };
  };
  return identified('budget', middleware, { ordersByUse: true });
}
