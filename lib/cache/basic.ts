import { checkArgument } from '../check';
import type { Rule } from '../check';
import { finishAll, reportFailure } from '../stores/errors';
import { pack } from '../stores/format/codec';
import { accepted } from '../stores/space/types';
import type { Stored } from '../stores/space/types';
import { listOf } from './keys';
import type { Operation } from './operation';
import { ttlOf } from './options';
import { removeAll, take } from './removals';
import type { CacheEntry } from './types';

const PAIR: Rule = [(pair) => Array.isArray(pair) && pair.length === 2, 'a [key, value] pair'];

/** Counts a read as a hit or a miss. A failure is reported, and is a miss. */
async function counted(
  operation: Operation,
  key: string,
  reading: Promise<Stored | undefined>,
): Promise<Stored | undefined> {
  const stored = await reading.catch((error) => reportFailure(error, operation.report));
  operation.announce(stored ? 'hit' : 'miss', key, stored);
  return stored;
}

/** Gives a live entry the call's lifetime, or else its own again. */
function renew(
  operation: Operation,
  key: string,
  as: 'read' | 'write',
): Promise<Stored | undefined> {
  const { ordering, space } = operation.through;
  const ttl = ttlOf(operation.options);
  if (ttl !== undefined && ttl <= 0) return take(operation, key);
  return ordering[as](key, () => space.touch(key, operation, ttl));
}

export async function has(operation: Operation, key: unknown): Promise<boolean> {
  return (await operation.through.read(operation.keyOf(key), operation)) !== undefined;
}

export async function read(operation: Operation, given: unknown): Promise<unknown> {
  const key = operation.keyOf(given);
  const renews = ttlOf(operation.options) !== undefined;
  const reading = renews ? renew(operation, key, 'read') : operation.through.read(key, operation);
  return (await counted(operation, key, reading))?.value;
}

export const readMany = <K>(operation: Operation, keys: Iterable<K>): Promise<Map<K, unknown>> =>
  operation.byKey(keys, (key) => counted(operation, key, operation.through.read(key, operation)));

export async function readEntry(
  operation: Operation,
  given: unknown,
): Promise<CacheEntry | undefined> {
  const key = operation.keyOf(given);
  const { ordering, space } = operation.through;
  // Past any nearer tier: the token of a copy would never match.
  const look = async (): Promise<Stored | undefined> =>
    accepted((await space.inspect(key, operation.report)).stored, operation);
  const stored = await counted(operation, key, ordering.read(key, look));
  if (!stored) return undefined;
  const { value, flags = 0, stamp: token, ttlRemaining } = stored;
  return { value, flags, token, ttlRemaining };
}

async function put(operation: Operation, values: ReadonlyMap<string, unknown>): Promise<void> {
  const { ordering, space } = operation.through;
  const common = operation.draftOf(undefined);
  if (common.ttl <= 0) return void (await removeAll(operation, values.keys()));

  // All are serialized before any is written, so a value that cannot be changes nothing.
  const packing = Promise.all(
    Array.from(values.values(), (value) =>
      pack(value, space.settings, operation.context.kinds, common.compress),
    ),
  );
  const writes = Array.from(values, async ([key, value], at) => {
    const draft = { ...common, value };
    const write = async (): Promise<void> => space.put(key, draft, (await packing)[at]!);
    await ordering.write(key, write);
    operation.announce('store', key, draft);
  });
  await finishAll<unknown>([packing, ...writes]);
}

export const write = (operation: Operation, key: unknown, value: unknown): Promise<void> =>
  put(operation, new Map([[operation.keyOf(key), value]]));

export function writeMany(
  operation: Operation,
  entries: Iterable<readonly [unknown, unknown]>,
): Promise<void> {
  const pairs = listOf('The entries', entries).map((entry) =>
    checkArgument('An entry', entry, PAIR),
  );
  return put(operation, new Map(pairs.map(([key, value]) => [operation.textOf(key), value])));
}

export async function touch(operation: Operation, key: unknown): Promise<boolean> {
  return (await renew(operation, operation.keyOf(key), 'write')) !== undefined;
}
