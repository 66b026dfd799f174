import { getHeapStatistics } from 'node:v8';
import { MemoizeError } from '../../errors';

/**
 * V8's limit counts room that long-lived objects cannot use, and the entries have yet to be built.
 */
const NEARLY_FULL = 0.7;

/**
 * Returns a check that throws once the heap is nearly full, if most of the room that was free has
 * been used since. Parsed data can take twenty times the room of its text, and a process that runs
 * out of memory ends with no error to catch.
 */
export function watchHeap(): () => void {
  let least = Infinity;
  return () => {
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    least = Math.min(least, used);
    if (used < limit * NEARLY_FULL || used - least < (limit - least) / 2) return;
    const message =
      'It does not fit in memory. Nothing was loaded; delete it, or raise `--max-old-space-size`.';
    throw new MemoizeError('SNAPSHOT_TOO_LARGE', message);
  };
}
