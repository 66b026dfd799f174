import { Counters, statsOf } from '../../calls/counters';
import type { Stats } from '../../calls/counters';
import type { Binding } from '../../handle/binding';
import { groupBy } from './memo';
import type { Memo } from './memo';
import type { CollectionStats } from './types';

function total(bindings: Iterable<Binding>): Stats {
  const counters = new Counters();
  const names = Object.keys(counters) as (keyof Counters)[];
  let [size, pending] = [0, 0];
  for (const { monitor, current } of bindings) {
    const { view } = current();
    for (const name of names) counters[name] += monitor.counters[name];
    size += view.size;
    pending += view.pendingCount;
  }
  return statsOf(counters, size, pending);
}

/** The functions of a named cache share its counters, so it counts once, under its own name. */
export function statsOfAll(memos: readonly Memo[]): CollectionStats {
  const counted = [...new Set(memos.map((memo) => memo.cache ?? memo))];
  const byName = [...groupBy(counted, ({ name }) => name)].map(
    ([name, named]) => [name, total(named.map(({ binding }) => binding))] as const,
  );
  return { ...total(counted.map(({ binding }) => binding)), byName: Object.fromEntries(byName) };
}
