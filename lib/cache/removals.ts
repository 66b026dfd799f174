import { checkArgument, flavourOf, TAGS } from '../check';
import type { Rule } from '../check';
import { ignore } from '../core/awaitable';
import { isFresh } from '../stores/space';
import type { Space, Stored } from '../stores/space';
import { globMatcher } from './glob';
import { KeyList } from './keys';
import type { Operation } from './operation';

const PATTERN: Rule = [
  (pattern) => typeof pattern === 'string' || flavourOf(pattern) === 'RegExp',
  'a glob, such as "user:*", or a RegExp',
];

/**
 * The space to remove from, once the writes that began earlier have landed. It tells of each
 * removal, since other processes may keep copies in a tier that this cache does not have.
 */
async function begin(operation: Operation): Promise<Space> {
  operation.context.monitor.revision++;
  await operation.context.writesLanded;
  return operation.open({ announces: true });
}

/** Removes keys, and gives how many had a live value. Of two that race, only one counts it. */
export async function remove(operation: Operation, keys: readonly string[]): Promise<number> {
  const space = await begin(operation);
  // A removal is tried even if this fails, as it does while the breaker is open.
  const before = await space.inspect(keys, ignore).catch(ignore);
  const removed = await space.remove(keys);
  if (!before) return removed.filter(Boolean).length;
  const gone = before.flatMap(({ stored }, at) => (removed[at] && stored) || []).filter(isFresh);
  for (const stored of gone) operation.announce('evict', stored.key, stored);
  return gone.length;
}

/** Removes a live value and gives it. No two callers get the same write, and none is lost unseen. */
export async function take(operation: Operation, key: string): Promise<Stored | undefined> {
  const space = await begin(operation);
  for (;;) {
    const snapshot = (await space.inspect([key], operation.report))[0]!;
    const { stored } = snapshot;
    if (!stored || !operation.isLive(stored)) return undefined;
    if (!(await snapshot.remove())) continue;
    operation.announce('evict', key, stored);
    return stored;
  }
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
  const matches = matcherOf(pattern);
  let count = 0;
  for await (const page of (await begin(operation)).keys()) {
    const matching = page.filter(matches);
    if (matching.length > 0) count += await remove(operation, matching);
  }
  return count;
}

export async function resetTag(operation: Operation, tags: readonly string[]): Promise<void> {
  for (const tag of tags) checkArgument('A tag', tag, [(one) => TAGS[0]([one]), 'a string']);
  await (await begin(operation)).resetTags(tags);
}

export async function clear(operation: Operation): Promise<void> {
  const space = await begin(operation);
  await space.reset();
  await space.tidy(operation.report);
}

export const prune = ({ space }: Operation): Promise<number> => space.prune();
