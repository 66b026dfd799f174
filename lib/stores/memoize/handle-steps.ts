import type { Address } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Layer, Selection } from '../../core/layer';
import { finishAll, hasCode } from '../errors';
import type { Report } from '../errors';
import { Faults } from '../read-through/faults';
import type { Query } from '../space/types';
import type { StoredFunction } from './function';
import { isEcho } from './local-tier';
import type { Label } from './translation';

/** The handle's methods, on the store. */
export function handleSteps(
  fn: StoredFunction,
): Pick<Layer, 'find' | 'list' | 'drop' | 'merge' | 'renew' | 'prune'> {
  const { cache, next, through, translation, local } = fn;
  const { space, ordering } = through;

  function reporting<T>(
    address: Address | undefined,
    work: (report: Report) => Promise<T>,
  ): Promise<T> {
    const faults = new Faults(cache);
    return faults.outcomeOf(work((error) => faults.report(error, 'store', address?.key)));
  }

  /** Whether an entry from the store is still of use, fresh or stale. */
  function isLive(entry: Entry, readAt: number): boolean {
    translation.admit(entry);
    return readAt < entry.deadAt && cache.layer.isLive(entry);
  }

  /** The store's live entries by their keys' texts, and nothing for one that `verify` refuses. */
  const survey = (): Promise<[key: string, entry: Entry | undefined][]> =>
    reporting(undefined, async (report) => {
      const found: [string, Entry | undefined][] = [];
      for await (const page of space.list(report)) {
        const readAt = cache.now();
        const listed = page.flatMap((stored) => {
          const address = translation.addressOf(stored, report);
          return address
            ? [[stored.key, translation.entryOf(address, stored, readAt)] as const]
            : [];
        });
        await Promise.all(listed.flatMap(([, entry]) => translation.examine(entry) ?? []));
        for (const [key, entry] of listed) {
          if (!translation.verify(entry)) found.push([key, undefined]);
          else if (isLive(entry, readAt)) found.push([key, entry]);
        }
      }
      return found;
    });

  async function dropWhere(matches: (entry: Entry) => boolean): Promise<void> {
    // A commit that is on its way is past the core's veto, and not yet in the store's list.
    const committing = Array.from(fn.commits, ([entry, key]) => [key, entry] as const);
    // The predicate was not written for a value that is invalid here, which others may still serve.
    const matching = [...committing, ...(await survey())].filter(
      ([, entry]) => !entry || matches(entry),
    );
    const keys = [...new Set(matching.map(([key]) => key))];
    await space.removeMatches(keys).finally(() => local.forget({ keys }, 'reset'));
  }

  async function dropFromStore(selection: Selection): Promise<void> {
    if (selection.type === 'call') {
      // Whichever class an entry of this form was stored for, removing it is safe.
      const address = { key: selection.key, version: undefined };
      const key = translation.tryLabel(address, () => false)?.key;
      if (key !== undefined) await ordering.remove(key, () => space.remove(key));
    } else if (selection.type === 'where') {
      // A listing can take long, so calls go on meanwhile, and miss what the predicate matches.
      const { matches } = selection;
      fn.predicates.add(matches);
      await ordering
        .reset({ allowsReads: true }, () => dropWhere(matches))
        .finally(() => fn.predicates.delete(matches));
    } else {
      const { tags } = selection;
      // The core goes by the function's own tags. A value on its way from the store may have more.
      local.spoil({ tags });
      await ordering.reset({ tags }, () => space.reset(tags));
      if (!tags) await reporting(undefined, (report) => space.tidy(report));
    }
  }

  /** Whether a restored entry went into a slot that was empty. */
  async function fill({ key, version }: Label, entry: Entry, report: Report): Promise<boolean> {
    const { lease } = await space.readOrLease(key, { report, version, accept: () => true });
    const draft = translation.draftOf(entry);
    try {
      if (!draft) await lease?.release();
      if (!draft || !(await lease?.commit(draft))) return false;
    } catch (error) {
      fn.background(lease!.release());
      if (!hasCode(error, 'UNSERIALIZABLE')) throw error;
      report(error);
      return false;
    }
    cache.announce('store', entry);
    return true;
  }

  return {
    async find(address) {
      const held = next.find(address);
      const label = held ? undefined : translation.tryLabel(address);
      if (!label) return held;
      const readAt = cache.now();
      let entry: Entry | undefined;
      const accept: Query['accept'] = (stored) => !!(entry = fn.restore(address, stored, readAt));
      const examine: Query['examine'] = (stored) => fn.examine(address, stored, readAt);
      await reporting(address, (report) =>
        through.read(label.key, { report, version: label.version, accept, examine, timed: true }),
      );
      return entry && isLive(entry, readAt) ? entry : undefined;
    },

    async list() {
      await ordering.changes();
      return (await survey())
        .flatMap(([, entry]) => entry ?? [])
        .sort((a, b) => a.storedAt - b.storedAt);
    },

    drop(selection) {
      if (isEcho(selection)) return next.drop(selection);
      try {
        void next.drop(selection);
      } catch (error) {
        // A listener's fault must not stop a reset. A throw from a predicate changes nothing.
        if (selection.type === 'where') throw error;
        return dropFromStore(selection).then(() => Promise.reject(error as Error));
      }
      return dropFromStore(selection).then(() => undefined);
    },

    merge: (entries) =>
      reporting(undefined, async (report) => {
        const filling = entries.map(async (entry) => {
          const label = cache.pendingFor(entry) ? undefined : translation.tryLabel(entry);
          if (!label) return false;
          const isWanted = (): boolean => translation.verify(entry) && translation.admit(entry);
          const examined = translation.examine(entry);
          if (!examined)
            return isWanted() && ordering.write(label.key, () => fill(label, entry, report));
          // The write takes its turn now, so that it cannot land after a later reset.
          return ordering.write(label.key, () =>
            examined.then(() => isWanted() && fill(label, entry, report)),
          );
        });
        return (await finishAll(filling)).filter(Boolean).length;
      }),

    async renew(address, ttl) {
      const label = translation.tryLabel(address);
      if (!label) return false;
      const { key, version } = label;
      const touch = async (report: Report): Promise<boolean> => {
        const stored = await space.touch(key, { report, version }, ttl);
        if (stored && ttl === 0) await space.remove(key);
        local.forget({ keys: [key] }, 'replace');
        return stored !== undefined;
      };
      return reporting(address, (report) => ordering.write(key, () => touch(report)));
    },

    prune: async () => (await next.prune()) + (await space.prune()),
  };
}
