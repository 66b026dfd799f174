import { checkArgument } from '../check';
import type { Rule } from '../check';
import type { Draft, Stored } from '../stores/space';
import { keyText, listOf } from './keys';
import type { Operation } from './operation';
import { ttlOf } from './options';
import { remove, take } from './removals';

const PAIR: Rule = [(pair) => Array.isArray(pair) && pair.length === 2, 'a [key, value] pair'];

async function put(operation: Operation, values: ReadonlyMap<string, unknown>): Promise<void> {
  const { context, space } = operation;
  const common = operation.draftOf(undefined);
  if (common.ttl <= 0) return void (await remove(operation, [...values.keys()]));

  const drafts = Array.from(values, ([key, value]): [string, Draft] => [key, { ...common, value }]);
  context.monitor.revision++;
  await context.track(space.put(drafts));
  for (const [key, draft] of drafts) operation.announce('store', key, draft);
}

export const write = (operation: Operation, key: unknown, value: unknown): Promise<void> =>
  put(operation, new Map([[operation.keyOf(key), value]]));

export function writeMany(
  operation: Operation,
  entries: Iterable<readonly [unknown, unknown]>,
): Promise<void> {
  const values = new Map<string, unknown>();
  for (const entry of listOf('The entries', entries)) {
    const [key, value] = checkArgument('An entry', entry, PAIR);
    values.set(keyText(key), value);
  }
  return put(operation, values);
}

/** Gives a live entry the call's lifetime, or else its own again. */
export function renew(operation: Operation, key: string): Promise<Stored | undefined> {
  const { space, query, options } = operation;
  const ttl = ttlOf(options);
  return ttl === undefined || ttl > 0 ? space.touch(key, query, ttl) : take(operation, key);
}

export async function touch(operation: Operation, key: unknown): Promise<boolean> {
  return (await renew(operation, operation.keyOf(key))) !== undefined;
}
