import type { Entry } from '../core/entry';
import type { Cache } from '../core/layer';
import { estimateBytes, hidesItsSize } from '../data/size';
import { classNameOf, MemoizeError } from '../errors';

/** The default `sizeOf`: an estimate of an entry's key and value. */
export function estimateEntry(entry: Entry, cache: Cache): number {
  const { value } = entry;
  if (hidesItsSize(value, cache.kinds)) {
    cache.tell(
      new MemoizeError(
        'UNKNOWN_SIZE',
        `${cache.name || 'The function'} returns an instance of ${classNameOf(value)} of unknown size. Give it a \`sizeOf\`.`,
      ),
      'advice',
      undefined,
      true,
    );
  }
  return estimateBytes([value, ...cache.describe(entry).key], cache.kinds);
}
