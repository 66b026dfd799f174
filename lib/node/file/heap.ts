import { getHeapStatistics } from 'node:v8';
import { MemoizeError } from '../../errors';

/** The stated limit includes room that old objects cannot use, and the entries are still to come. */
const NEARLY_FULL = 0.7;

/**
 * Returns a check that throws once the heap is nearly full, and mostly of what came since. Parsed
 * data can take twenty times the room of its text, and running out ends the process with no error.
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
