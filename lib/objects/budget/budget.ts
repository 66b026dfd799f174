import { AMOUNT, check, checkOptions, checkResult, POSITIVE, refuseOption } from '../../check';
import type { Entry } from '../../core/entry';
import { identified } from '../../core/layer';
import type { Middleware } from '../../core/layer';
import { estimateSize } from '../../data/size';
import type { BudgetOption } from '../../handle/options';
import { holds } from '../../middleware/decision';
import { Ledger } from './ledger';
import type { Account, Holder, Ticket } from './ledger';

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
  const ledger = new Ledger(maxBytes, minBytes);
  return {
    maxBytes,
    minBytes,
    get bytes() {
      return ledger.bytes;
    },
    attach: (own) => spend(ledger, own),
  };
}

function spend(ledger: Ledger, { sizeOf, permanent }: Parameters<Budget['attach']>[0]): Middleware {
  return identified('budget', (next, cache) => {
    const tickets = new Map<Entry, Ticket>();
    const entries = new Map<Ticket, Entry>();
    let account: Account | undefined;

    const holder: Holder = {
      isLive: (ticket) => entries.has(ticket) && cache.layer.isLive(entries.get(ticket)!),
      evict(ticket) {
        const entry = entries.get(ticket);
        try {
          if (entry) cache.remove(entry, 'size');
        } catch (error) {
          // With `onError: 'throw'`, this cache's listener must not fail another function's call.
          cache.tell(error, 'listener', entry?.key);
        }
        ledger.release(ticket);
      },
    };

    return {
      hit(entry) {
        next.hit(entry);
        const ticket = tickets.get(entry);
        if (ticket === undefined) return;
        cache.entries.promote(entry);
        ledger.use(ticket);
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
        // Only now, since an lru() further out may have a `sizeOf`.
        const size = (entry.size ??= estimateSize(entry.value, ...cache.describe(entry).key));
        // Making room runs other caches' listeners, which may have filled this key.
        const fits = ledger.fits(size) && !cache.entries.get(entry.key);
        if (!fits || !next.write(entry)) return false;
        const ticket = ledger.issue((account ??= ledger.open(holder)), size, entry.permanent);
        tickets.set(entry, ticket);
        entries.set(ticket, entry);
        return true;
      },

      // After the next layer, so that no other function pays for what this one gives up anyway.
      trim(newest) {
        next.trim(newest);
        ledger.trim(tickets.get(newest));
      },

      remove(entry, reason) {
        const ticket = tickets.get(entry);
        if (ticket) {
          ledger.release(ticket);
          tickets.delete(entry);
          entries.delete(ticket);
        }
        next.remove(entry, reason);
      },
    };
  });
}
