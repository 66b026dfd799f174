import type { Entry } from '../../core/entry';
import type { HandleSteps, Layer, Selection } from '../../core/layer';
import { finishAll, scatter } from '../scatter';
import { isFresh } from '../space';
import type { Report, Stored } from '../space';
import type { Link } from './link';
import { isEcho } from './local-tier';
import type { Label } from './translation';

/** The handle's methods, on the store. */
export function handleSteps(link: Link, next: Layer): HandleSteps {
  const { cache, space, translation, local } = link;
  const loads = new Set<Promise<unknown>>();

  /** A reset wins over a `load` that began before it, even one that nobody waited for. */
  const afterLoads = <T>(reset: () => Promise<T>): Promise<T> =>
    loads.size === 0 ? reset() : Promise.allSettled(loads).then(reset);

  /** The store's live entries, each with its key's text. */
  async function survey(): Promise<[key: string, entry: Entry][]> {
    await link.resetsOf();
    return link.reporting(undefined, async (report) => {
      const found: [string, Entry][] = [];
      for await (const page of space.list(report)) {
        const readAt = cache.now();
        for (const stored of page) {
          const address = translation.addressOf({ key: stored.key, version: stored.version });
          const entry = address && link.liveEntryOf(address, stored, readAt);
          if (entry) found.push([stored.key, entry]);
        }
      }
      return found;
    });
  }

  async function dropWhere(matches: (entry: Entry) => boolean): Promise<void> {
    // A commit that is on its way is past the core's veto, and not yet in the store's list.
    const committing = Array.from(link.commits, ([entry, key]) => [key, entry] as const);
    const matching = [...committing, ...(await survey())].filter(([, entry]) => matches(entry));
    const keys = [...new Set(matching.map(([key]) => key))];
    // Calls went on meanwhile, and may have made new copies.
    await space.remove(keys).finally(() => local?.hear({ keys }));
  }

  async function dropFromStore(selection: Selection): Promise<void> {
    if (selection.type === 'where') return afterLoads(() => dropWhere(selection.matches));
    if (selection.type === 'tags') {
      // The core goes by the function's own tags. A value on its way from the store may have more.
      local?.spoil({ tags: selection.tags });
      return link.holdFor(afterLoads(() => space.resetTags(selection.tags!)));
    }
    if (selection.type === 'call') {
      const key = translation.tryLabel({ key: selection.key, version: undefined })?.key;
      if (key === undefined) return;
      return link.holdFor(
        afterLoads(() => space.remove([key])),
        key,
      );
    }
    await link.holdFor(afterLoads(() => space.reset()));
    await link.reporting(undefined, (report) => space.tidy(report));
  }

  /** Whether each entry went into a slot that was empty. */
  async function fill(batch: [Label, Entry][], report: Report): Promise<boolean[]> {
    const claim = { report, version: batch[0]![0].version, accept: () => true };
    const turns = await space.claim(
      batch.map(([{ key }]) => key),
      claim,
    );
    return finishAll(
      turns.map(async (turn, at) => {
        if (turn.state === 'failed') throw turn.error;
        if (turn.state !== 'leased') return false;
        const [, entry] = batch[at]!;
        const draft = translation.draftOf(entry);
        if (!draft) return turn.lease.release().then(() => false);
        const isStored = await turn.lease.commit(draft).catch((error: unknown) => {
          void turn.lease.release();
          if ((error as { code?: unknown }).code !== 'UNSERIALIZABLE') throw error;
          report(error);
          return false;
        });
        if (isStored) cache.announce('store', entry);
        return isStored;
      }),
    );
  }

  async function load(entries: readonly Entry[]): Promise<number> {
    const free = new Map<string, [Label, Entry]>();
    for (const entry of entries) {
      const label = cache.pendingFor(entry) ? undefined : translation.tryLabel(entry);
      if (label && translation.admit(entry)) free.set(label.key, [label, entry]);
    }
    await link.resetsOf();
    const taken = await link.reporting(undefined, (report) =>
      scatter(
        [...free.values()],
        ([{ version }]) => version,
        (_, batch) => fill(batch, report),
      ),
    );
    return taken.filter(Boolean).length;
  }

  return {
    async find(address) {
      const label = translation.tryLabel(address);
      return (await next.find(address)) ?? (label && link.look(address, label));
    },

    list: async () =>
      (await survey()).map(([, entry]) => entry).sort((a, b) => a.storedAt - b.storedAt),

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

    merge(entries) {
      const loading = load(entries);
      loads.add(loading);
      return loading.finally(() => loads.delete(loading));
    },

    async renew(address, ttl) {
      const label = translation.tryLabel(address);
      if (!label) return false;
      const { key, version } = label;
      const accept = (stored: Stored): boolean => stored.version === version && isFresh(stored);
      await link.resetsOf(key);
      return link.reporting(address, async (report) => {
        const stored = await space.touch(key, { report, accept }, ttl);
        if (stored && ttl === 0) await space.remove([key]);
        local?.hear({ keys: [key] }, undefined, 'replace');
        return stored !== undefined;
      });
    },

    prune: async () => (await next.prune()) + (await space.prune()),
  };
}
