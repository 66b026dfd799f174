import { after, isThenable } from '../../../calls/awaitable';
import type { Layer, Selection } from '../../../core/layer';
import type { Graph } from './graph';
import { passOnExpiry } from './lifetimes';
import type { ResultTable } from './result-table';

const always = (): boolean => true;

const EVERYTHING: Selection = { type: 'all', matches: always, reaches: always };

/** The steps by which the end of a call's entry reaches what depends on that call. */
export function resetSteps(
  graph: Graph,
  table: ResultTable,
  next: Layer,
): Pick<Layer, 'drop' | 'remoteReset' | 'remove' | 'renew'> {
  const { cache } = table;

  return {
    drop(selection) {
      const unlisted = table.unlistedEntries(selection);
      const dropped = graph.reset(table.select(selection), () => {
        const removed = unlisted.filter((entry) => cache.remove(entry, 'reset')).length;
        const others = next.drop(selection);
        return typeof others === 'number' ? removed + others : others;
      });
      if (selection.type !== 'where' || !isThenable(dropped)) return dropped;
      // A store goes on answering while it puts its entries to the predicate.
      return dropped.finally(() => graph.reset(table.select(selection)));
    },

    remoteReset(selection) {
      if (table.isForgettingFailure) return next.remoteReset(selection);
      const sources = table.select(selection.type === 'where' ? EVERYTHING : selection);
      graph.reset(sources, () => next.remoteReset(selection));
    },

    remove(entry, reason) {
      const result = table.held(entry.key);
      function remove(): void {
        table.vacate(entry.key);
        next.remove(entry, reason);
      }
      if (reason === 'reset' && result && !result.isOutdated) graph.reset([result], remove);
      else remove();
    },

    renew: (address, lifetime) =>
      after(next.renew(address, lifetime), (isRenewed) => {
        if (!isRenewed || lifetime === undefined) return isRenewed;
        for (const { dependents } of table.select({ type: 'call', key: address.key })) {
          passOnExpiry(dependents ?? [], cache.now() + lifetime, cache);
        }
        return true;
      }),
  };
}
