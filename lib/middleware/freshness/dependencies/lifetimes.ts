import type { Entry } from '../../../core/entry';
import { identified } from '../../identified';
import type { Cache, Middleware } from '../../../core/layer';
import { inheritTags } from './inherited-tags';
import type { Result } from './result';

/**
 * Makes readers expire no later than something that they read. One that is still running passes
 * its limit on when it ends. One that has ended did not wait for what it read, and passes it on now.
 *
 * @param expiresAt on the clock of `source`
 */
export function passOnExpiry(readers: Iterable<Result>, expiresAt: number, source: Cache): void {
  if (expiresAt === Infinity) return;
  const reached = new Set(readers);
  for (const reader of reached) {
    const { owner } = reader;
    if (owner) {
      // The reader's clock is read first, so that the time between the two can only shorten a life.
      const limit = expiresAt + (owner.cache === source ? 0 : owner.cache.now() - source.now());
      if (limit >= reader.limit) continue;
      reader.limit = limit;
      reader.expiresAt = Math.min(reader.expiresAt, limit);
      if (reader.state === 'running') continue;
      owner.shorten(reader);
    }
    for (const dependent of reader.dependents ?? []) reached.add(dependent);
  }
}

/** Gives the readers that are still running the tags of what they read, and all of them its expiry. */
export function passOn(readers: readonly Result[], read: Entry | Result, source: Cache): void {
  for (const reader of readers) if (reader.state === 'running') inheritTags(reader, read);
  passOnExpiry(readers, read.expiresAt, source);
}

/**
 * Keeps a sliding hit and `touch` from stretching an entry past what it read. It is folded in only
 * when an entry first has such a limit, because any `hit` step slows every hit.
 */
export const withinLimits = (limitOf: (entry: Entry) => number): Middleware =>
  identified('dependencies.limits', (next, cache) => {
    function cap(entry: Entry): void {
      entry.expiresAt = Math.min(entry.expiresAt, limitOf(entry));
    }

    return {
      hit(entry) {
        const { expiresAt } = entry;
        next.hit(entry);
        if (entry.expiresAt > expiresAt) cap(entry);
      },

      renew(address, lifetime) {
        const isRenewed = next.renew(address, lifetime);
        const entry = cache.entries.get(address.key);
        if (entry) cap(entry);
        return isRenewed;
      },
    };
  });
