import { tagsOf } from '../core/entry';
import type { Entry } from '../core/entry';
import type { CallName } from '../core/events/types';
import type { View } from './view';

/** What `inspect`, `entries` and `resetWhere` show of an entry. Times are in milliseconds. */
export interface EntryInfo<Value = unknown, Key = unknown[]> extends CallName<Key> {
  /** The result, resolved. */
  value: Value;
  /** How many calls it has answered, beside the one that computed it. */
  hits: number;
  /** Since it was fulfilled. */
  age: number;
  /** `Infinity` without a `ttl`, and 0 once it is stale. */
  ttlRemaining: number;
  /** Whether it is past its `ttl`, and kept only for `stampede` to serve. */
  stale: boolean;
  /** 0 for a warmed entry. */
  computeTime: number;
  tags: string[];
  /** 0 for the most recently used. `undefined` without a size limit, when no order is kept. */
  lruPosition: number | undefined;
}

export function infoOf(cache: View, entry: Entry): EntryInfo {
  const now = cache.now();
  // V8 takes ten times as long over a literal that starts with a spread.
  return Object.assign(cache.describe(entry), {
    value: cache.delivered(entry),
    hits: entry.hits,
    age: now - entry.storedAt,
    ttlRemaining: Math.max(0, entry.expiresAt - now),
    stale: now >= entry.expiresAt,
    computeTime: entry.computeTime,
    tags: tagsOf(entry),
    lruPosition: cache.positionOf(entry),
  });
}
