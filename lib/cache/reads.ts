import { reportFailure } from '../stores/server';
import type { Stored } from '../stores/space';
import { KeyList } from './keys';
import type { Operation } from './operation';
import { ttlOf } from './options';
import type { CacheEntry } from './types';
import { renew } from './writes';

function count(operation: Operation, key: string, stored: Stored | undefined): void {
  operation.announce(stored ? 'hit' : 'miss', key, stored);
}

const orMiss = <T>({ report }: Operation, reading: Promise<T>): Promise<T | undefined> =>
  reading.catch((error: unknown) => void reportFailure(error, report));

const look = async ({ space, query }: Operation, key: string): Promise<Stored | undefined> =>
  (await space.read([key], query))[0];

export async function has(operation: Operation, key: unknown): Promise<boolean> {
  return (await look(operation, operation.keyOf(key))) !== undefined;
}

export async function read(operation: Operation, given: unknown): Promise<unknown> {
  const key = operation.keyOf(given);
  const stored = await (ttlOf(operation.options) === undefined
    ? look(operation, key)
    : orMiss(operation, renew(operation, key)));
  count(operation, key, stored);
  return stored?.value;
}

export async function readMany<K>(
  operation: Operation,
  keys: Iterable<K>,
): Promise<Map<K, unknown>> {
  const list = new KeyList(keys);
  const { texts } = list;
  const values = new Map<string, unknown>();
  (await operation.space.read(texts, operation.query)).forEach((stored, at) => {
    count(operation, texts[at]!, stored);
    if (stored) values.set(texts[at]!, stored.value);
  });
  return list.byKey(values);
}

export async function readEntry(
  operation: Operation,
  given: unknown,
): Promise<CacheEntry | undefined> {
  const key = operation.keyOf(given);
  // Past any nearer tier: the token of a copy would never match.
  const snapshots = await orMiss(operation, operation.space.inspect([key], operation.report));
  const found = snapshots?.[0]!.stored;
  const stored = found && operation.isLive(found) ? found : undefined;
  count(operation, key, stored);
  if (!stored) return undefined;
  const { value, flags = 0, stamp: token, ttlRemaining } = stored;
  return { value, flags, token, ttlRemaining };
}
