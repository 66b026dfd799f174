import type { Entries } from '../core/table/entries';
import type { Entry } from '../core/entry';

/**
 * How many entries are newer than this one, if it is held. A walk would take linear time. Instead,
 * each use gives an entry the next stamp, and a Fenwick tree counts the stamps that are still held.
 */
export function positionOf(entries: Entries, entry: Entry): number | undefined {
  if (!entries.holds(entry)) return undefined;
  if (entries.order) return entries.order(entry, 0);

  const stamps = new Map<Entry, number>();
  // It has stamps for as many later uses as there are entries, which pay for building it.
  const counts = new Int32Array(entries.size * 2 + 1);
  let lastStamp = 0;

  const order = (entries.order = (entry, change): number => {
    if (change > 0) stamps.set(entry, ++lastStamp);
    // Once the stamps have run out, the tree is dropped until somebody asks again.
    if (lastStamp >= counts.length) entries.order = undefined;
    let newer = stamps.size;
    for (let at = stamps.get(entry)!; at < counts.length; at += at & -at) counts[at]! += change;
    for (let at = stamps.get(entry)!; at > 0; at -= at & -at) newer -= counts[at]!;
    if (change < 0) stamps.delete(entry);
    return newer;
  });
  for (const held of entries.all()) order(held, 1);
  return order(entry, 0);
}
