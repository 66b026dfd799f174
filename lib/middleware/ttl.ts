import { BOOLEAN, CALLBACK, check, checkOptions, checkResult, DURATION, either } from '../check';
import type { Entry } from '../core/entry';
import { identified } from './identified';
import type { Middleware } from '../core/layer';
import { Deadlines } from './deadlines';
import type { Decision } from './decision';

/** The options of {@link ttl}. */
export interface TtlOptions {
  /** A hit restarts the lifetime. @default false */
  sliding?: boolean | undefined;
}

/**
 * Expires an entry `lifetime` milliseconds after its fulfilment. No timer runs: each write clears
 * the entries that have expired.
 *
 * @example
 * memoize(fetchToken, { use: [ttl((token) => token.expiresIn)] });
 */
export function ttl<Value = unknown, Args extends unknown[] = unknown[]>(
  lifetime: number | Decision<Value, Args, number>,
  options: TtlOptions = {},
): Middleware<Value, Args> {
  check('`ttl`', lifetime, either(DURATION, CALLBACK));
  const { sliding } = checkOptions('ttl()', options, { sliding: BOOLEAN });

  function lifetimeOf(entry: Entry, args: readonly unknown[] | undefined): number {
    if (typeof lifetime === 'number') return lifetime;
    if (!args) return Infinity;
    return checkResult('ttl', lifetime(entry.value as Value, ...(args as Args)), DURATION);
  }

  const middleware: Middleware = (next, cache) => {
    const deadlines = new Deadlines();
    let latestStart = -Infinity;

    /** A lifetime that began later than the clock now reads, under fake timers say, has ended. */
    function isBefore(end: number, entry: Entry): boolean {
      const now = cache.now();
      return now < end && (end === Infinity || now >= (entry.renewedAt ?? entry.storedAt));
    }

    function slide(entry: Entry): void {
      const now = cache.now();
      if (now < entry.expiresAt)
        entry.expiresAt = (entry.renewedAt = now) + (entry.ttl ?? Infinity);
      next.hit(entry);
    }

    return {
      isFresh: (entry) => isBefore(entry.expiresAt, entry) && next.isFresh(entry),
      isLive: (entry) => isBefore(entry.deadAt, entry) && next.isLive(entry),
      ...(sliding && { hit: slide }),

      admit(entry, args) {
        if (!next.admit(entry, args)) return false;
        if (!args) entry.renewedAt = cache.now();
        // A restored entry may have a deadline already, and was not fulfilled just now.
        if (entry.expiresAt === Infinity) {
          entry.ttl ??= lifetimeOf(entry, args);
          entry.expiresAt = (entry.renewedAt ?? entry.storedAt) + entry.ttl;
        }
        return true;
      },

      write(entry) {
        const isWritten = entry.storedAt < entry.deadAt && next.write(entry);
        if (!isWritten) return false;
        deadlines.set(entry, entry.deadAt);
        latestStart = Math.max(latestStart, entry.renewedAt ?? entry.storedAt);
        return true;
      },

      // Ahead of the next layer, so that an expired entry goes before a live one is evicted.
      trim(newest) {
        const now = cache.now();
        // The clock has gone back, so entries that are far from due may have expired.
        if (now < latestStart) {
          latestStart = now;
          for (const entry of cache.entries.all())
            if (!isBefore(entry.deadAt, entry)) cache.remove(entry, 'expire');
        }
        for (let entry = deadlines.dueBy(now); entry; entry = deadlines.dueBy(now)) {
          // A sliding hit leaves its entry where it was in the queue.
          if (now < entry.deadAt) deadlines.set(entry, entry.deadAt);
          else {
            deadlines.delete(entry);
            cache.remove(entry, 'expire');
          }
        }
        next.trim(newest);
      },

      remove(entry, reason) {
        deadlines.delete(entry);
        next.remove(entry, reason);
      },

      renew(address, newLifetime) {
        const isRenewed = next.renew(address, newLifetime);
        const entry = cache.entries.get(address.key);
        if (entry) deadlines.set(entry, entry.deadAt);
        return isRenewed;
      },
    };
  };
  return identified('ttl', middleware, { expires: true });
}
