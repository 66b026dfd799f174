import { checkArgument, TAGS, TEXT } from '../../check';
import { after, ignore, isThenable } from '../../calls/awaitable';
import type { Awaitable } from '../../calls/awaitable';
import { anyTransaction } from '../../calls/transactions';
import type { Monitor } from '../../core/events/monitor';
import { subscriptions } from '../../core/events/subscriptions';
import { traitsOf } from '../../core/traits';
import type { DumpOptions, LoadOptions } from '../../handle/snapshot/snapshot';
import { MemoizeError, show } from '../../errors';
import { PACKAGE_VERSION } from '../../version';
import type { Listeners } from './listeners';
import { applyToAll, sum } from './apply-to-all';
import { groupBy, handleOf, withoutOverlap } from './memo';
import type { Memo } from './memo';
import { checkNames, dumpAll, loadAll, revisionCounter } from './snapshot';
import { statsOfAll } from './stats';
import type { Collection } from './types';

/** Where a collection's members come from. */
export interface Source {
  /** The members that are alive now. */
  readonly memos: () => Memo[];
  readonly listeners: Listeners;
  /** Whether a member belongs in a snapshot. */
  readonly isSaved: (memo: Memo) => boolean;
  /** Whether it has a default store. Its methods then return promises even while it is empty. */
  readonly isStored: boolean;
  /** Resets tags in the whole of its default store, where members may be that it does not know. */
  readonly resetStoreTags?: ((...tags: string[]) => Promise<void>) | undefined;
  /** Reports the faults that belong to no single member. */
  readonly monitor: () => Monitor;
}

// Events are held until every member is reset. A listener that ran sooner could refill one member
// from the old entries of another. Both actions return 0, since they remove no entry.
function holdEvents({ binding: { monitor } }: Memo): number {
  monitor.holdCount++;
  return 0;
}

function releaseEvents({ binding: { monitor } }: Memo): number {
  monitor.holdCount--;
  monitor.flushEvents();
  return 0;
}

const defersResets = ({ binding }: Memo): boolean =>
  traitsOf(binding.settings.middleware).defersResets === true;

/** One reset of a collection. */
interface Reset {
  /** The members that it concerns at this moment. */
  readonly members: () => Memo[];
  readonly ofMember: (memo: Memo) => number;
  readonly ofStore?: () => Promise<void> | undefined;
}

export function createCollection(source: Source): Collection {
  const { memos, listeners, isSaved } = source;
  const revisionOf = revisionCounter();
  // A scope's entries are one request's, and must not reach the next process.
  const saved = (): Memo[] =>
    withoutOverlap(memos()).filter((memo) => !memo.binding.settings.scope && isSaved(memo));

  const hasStore = (members: Memo[]): boolean =>
    source.isStored || members.some(({ binding }) => binding.settings.hasStore);

  /** With a store, a method always returns a promise, even if it fails or finishes at once. */
  function reply<T>(members: Memo[], act: (members: Memo[]) => Awaitable<T>): Awaitable<T> {
    return hasStore(members) ? (async () => await act(members))() : act(members);
  }

  function resetEach(members: Memo[], reset: (memo: Memo) => number): number | Promise<void> {
    const count = reply(members, (all) =>
      after(applyToAll(withoutOverlap(all), holdEvents, reset, releaseEvents), sum),
    );
    return isThenable(count) ? count.then(ignore) : count;
  }

  /**
   * Inside a transaction it is put off as a whole, so that it also reaches the members which are
   * made before the commit. Those that know nothing of transactions are reset at once.
   */
  function apply(reset: Reset): number | Promise<void> {
    const members = reset.members();
    const transaction = anyTransaction();
    if (!transaction) {
      const ofMembers = resetEach(members, reset.ofMember);
      const ofStore = reset.ofStore?.();
      return ofStore ? finishBoth(ofMembers, ofStore) : ofMembers;
    }
    const prompt = members.filter((memo) => !defersResets(memo));
    const done = new Set(prompt.map(({ binding }) => binding));
    const rest = (): Memo[] => reset.members().filter(({ binding }) => !done.has(binding));
    transaction.defer({
      apply: () => apply({ ...reset, members: rest }),
      report: (error) => source.monitor().tell(error, hasStore(rest()) ? 'store' : 'listener'),
    });
    const count = (): number | Promise<void> => resetEach(prompt, reset.ofMember);
    return hasStore(members) ? (async () => void (await count()))() : count();
  }

  let hasAdvised = false;

  /** Unlike tags, names and groups are unknown to a store, so only members can be reset. */
  function resetWhole(method: string, members: () => Memo[]): number | Promise<void> {
    if (source.isStored && !hasAdvised && members().length === 0) {
      hasAdvised = true;
      const message = `${method} reached no function: it resets only those that this process has loaded. Import them first, or give them tags and use resetTag().`;
      source.monitor().tell(new MemoizeError('NOTHING_LOADED', message), 'advice');
    }
    return apply({ members, ofMember: (memo) => handleOf(memo).reset() });
  }

  /** As for members, the first failure is thrown once all have settled, and a second is reported. */
  async function finishBoth(ofMembers: unknown, ofStore: Promise<void>): Promise<void> {
    const outcomes = await Promise.allSettled([ofMembers, ofStore]);
    const [first, second] = outcomes.filter((outcome) => outcome.status === 'rejected');
    if (second) source.monitor().tell(second.reason, 'store');
    if (first) throw first.reason;
  }

  const collection: Collection = {
    reset: () => resetWhole('reset()', memos),
    resetGroup(name) {
      checkArgument('The name of a group', name, TEXT);
      const members = (): Memo[] => memos().filter(({ group }) => group === name);
      return resetWhole(`resetGroup(${show(name)})`, members);
    },
    resetTag(...tags) {
      checkArgument('The tags', tags, TAGS);
      // The members are reset too: they may be in memory or on another store, their next calls must
      // wait for the reset, and an entry that an earlier version wrote names no shared marker.
      return apply({
        members: memos,
        ofMember: (memo) => handleOf(memo).resetTag(...tags),
        ofStore: () => source.resetStoreTags?.(...tags),
      });
    },
    groups: () =>
      Object.fromEntries(
        [...groupBy(memos(), ({ group }) => group)].map(([group, members]) => [
          group,
          [...new Set(members.map(({ name }) => name))],
        ]),
      ),
    handles: () => memos().flatMap((memo) => (memo.kind === 'cache' ? [] : handleOf(memo))),
    prune: () =>
      reply(withoutOverlap(memos()), (all) =>
        after(
          applyToAll(all, ({ binding }) => binding.current().view.layer.prune()),
          sum,
        ),
      ),
    stats: () => statsOfAll(memos()),
    resetStats() {
      for (const { binding } of memos()) binding.monitor.resetCounters();
    },
    dump: (options?: DumpOptions) => reply(saved(), (all) => dumpAll(all, options)),
    load: (snapshot, options?: LoadOptions) =>
      reply(saved(), (all) => loadAll(all, snapshot, options)),
    ...subscriptions((type, listener) => listeners.listen(type, listener)),
  };

  // `persist` reads this. The symbol is registered, so that the ESM and CommonJS builds share it.
  return Object.defineProperty(collection, Symbol.for('memofold.internals'), {
    value: (members = saved()) => ({
      packageVersion: PACKAGE_VERSION,
      checkNames: () => checkNames(members),
      hasStore: hasStore(members),
      revision: revisionOf(members),
      warn: (error: unknown) => source.monitor().tell(error, 'snapshot'),
    }),
  });
}
