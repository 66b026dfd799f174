import { checkArgument, flavourOf, TAGS } from '../check';
import type { Rule } from '../check';
import { ignore } from '../core/awaitable';
import { isFresh } from '../stores/space';
import type { Stored } from '../stores/space';
import { globMatcher } from './glob';
import { KeyList } from './keys';
import type { Operation } from './operation';

const PATTERN: Rule = [
  (pattern) => typeof pattern === 'string' || flavourOf(pattern) === 'RegExp',
  'a glob, such as "user:*", or a RegExp',
];

/** Lets the writes that began earlier land first, so that a removal wins over them. */
async function begin({ context }: Operation): Promise<void> {
  context.monitor.revision++;
  await Promise.allSettled(context.writing);
}

/** Counts and announces the live values that went. */
function evicted(operation: Operation, gone: readonly (Stored | undefined)[]): number {
  const live = gone.filter((stored) => stored !== undefined).filter(isFresh);
  for (const stored of live) operation.announce('evict', stored.key, stored);
  return live.length;
}

/** Removes keys, and gives how many had a live value. Of two that race, only one counts it. */
export async function remove(operation: Operation, keys: readonly string[]): Promise<number> {
  const { space } = operation;
  await begin(operation);
  // A removal is tried even if this fails, as it does while the breaker is open.
  const before = await space.inspect(keys, ignore).catch(ignore);
  const removed = await space.remove(keys);
  if (!before) return removed.filter(Boolean).length;
  return evicted(
    operation,
    before.filter((_, at) => removed[at]).map(({ stored }) => stored),
  );
}

export async function deleteOne(operation: Operation, key: unknown): Promise<boolean> {
  return (await remove(operation, [operation.keyOf(key)])) > 0;
}

export const deleteMany = (operation: Operation, keys: Iterable<unknown>): Promise<number> =>
  remove(operation, new KeyList(keys).texts);

function matcherOf(pattern: string | RegExp): (key: string) => boolean {
  checkArgument('A pattern', pattern, PATTERN);
  // Unlike `test`, `search` keeps no position between calls of a global RegExp.
  const matches =
    typeof pattern === 'string' ? globMatcher(pattern) : (key: string) => key.search(pattern) >= 0;
  return (text) => text.startsWith('"') && matches(JSON.parse(text) as string);
}

export async function deleteMatched(
  operation: Operation,
  pattern: string | RegExp,
): Promise<number> {
  const { space, context, report } = operation;
  const matches = matcherOf(pattern);
  // A listing shows values only, so the leases of this cache are ended by name.
  const computing = [...context.computing]
    .filter(({ namespace, key }) => namespace === operation.namespace && matches(key))
    .map(({ key }) => key);
  await begin(operation);
  let count = 0;
  for await (const page of space.list(report)) {
    const matching = page.filter(({ key }) => matches(key));
    if (matching.length === 0) continue;
    const removed = await space.remove(matching.map(({ key }) => key));
    count += evicted(
      operation,
      matching.filter((_, at) => removed[at]),
    );
  }
  if (computing.length > 0) count += await remove(operation, [...new Set(computing)]);
  return count;
}

export async function resetTag(operation: Operation, tags: readonly string[]): Promise<void> {
  for (const tag of tags) checkArgument('A tag', tag, [(one) => TAGS[0]([one]), 'a string']);
  await begin(operation);
  await operation.space.resetTags(tags);
}

export async function clear(operation: Operation): Promise<void> {
  await begin(operation);
  await operation.space.reset();
  await operation.space.tidy(operation.report);
}

export const prune = ({ space }: Operation): Promise<number> => space.prune();
