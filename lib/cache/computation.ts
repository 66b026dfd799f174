import { checkOptions } from '../check';
import type { Fetched, Operation } from './operation';
import { ENTRY, ttlOf } from './options';
import type { EntryOptions } from './types';

/** Gives a value for each key, in order, and may change each key's entry. */
export type Compute = (keys: string[], entries: EntryOptions[]) => Promise<readonly unknown[]>;

/** The options of an entry, as `compute` first sees them. */
function entryOf({ options, context: { defaults } }: Operation): EntryOptions {
  const { expiresAt, tags = [], flags, compress = defaults.compress } = options;
  const ttl = expiresAt === undefined ? (options.ttl ?? defaults.ttl) : undefined;
  return { ttl, expiresAt, tags: [...tags], flags, compress };
}

/** A lifetime that `compute` has set replaces the call's. If it has set both, the shorter counts. */
function ttlAfter(before: EntryOptions, { ttl, expiresAt }: EntryOptions): number | undefined {
  const set = [
    ttl === before.ttl ? undefined : ttl,
    expiresAt === before.expiresAt ? undefined : ttlOf({ expiresAt }),
  ].filter((life) => life !== undefined);
  return set.length > 0 ? Math.min(...set) : ttlOf({ ttl, expiresAt });
}

/** Runs `compute` once for all `keys`, and works out what to store for each. */
export async function computeAll(
  operation: Operation,
  compute: Compute,
  keys: string[],
): Promise<Map<string, Fetched>> {
  const { monitor, defaults } = operation.context;
  const { skipNull = defaults.skipNull } = operation.options;
  const before = entryOf(operation);
  const entries = keys.map(() => entryOf(operation));
  const startedAt = performance.now();
  let values: readonly unknown[];
  try {
    values = await compute(keys, [...entries]);
  } catch (error) {
    monitor.counters.errors++;
    throw error;
  }
  const computeTime = performance.now() - startedAt;
  monitor.counters.computations++;
  monitor.counters.computeTime += computeTime;

  const fetched = values.map((value, at): Fetched => {
    const unkept = { value };
    if (skipNull && (value === null || value === undefined)) return unkept;
    try {
      const entry = checkOptions('an entry', entries[at]!, ENTRY);
      const settled = { ...entry, ttl: ttlAfter(before, entry), expiresAt: undefined };
      const draft = { ...operation.draftOf(value, settled), computeTime };
      return draft.ttl > 0 ? { value, draft } : unkept;
    } catch (error) {
      operation.fault(error, 'policy', keys[at]);
      return unkept;
    }
  });
  return new Map(keys.map((key, at) => [key, fetched[at]!]));
}
