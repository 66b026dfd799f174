import { checkArgument, flavourOf, TAGS } from '../check';
import type { Rule } from '../check';
import { ignore } from '../calls/awaitable';
import { finishAll, hasCode } from '../stores/errors';
import { accepted, isFresh } from '../stores/space/types';
import type { Stored } from '../stores/space/types';
import { globMatcher } from './glob';
import { listOf } from './keys';
import type { Operation } from './operation';

const PATTERN: Rule = [
  (pattern) => typeof pattern === 'string' || flavourOf(pattern) === 'RegExp',
  'a glob, such as "user:*", or a RegExp',
];

const countOf = async (removals: Promise<boolean>[]): Promise<number> =>
  (await finishAll(removals)).filter(Boolean).length;

/** Removes a key, and says whether it had a live value. Of two that race, only one says so. */
async function remove(operation: Operation, key: string): Promise<boolean> {
  const { space } = operation.through;
  let stored: Stored | undefined;
  try {
    ({ stored } = await space.inspect(key, ignore));
  } catch (error) {
    // A removal is always tried, but after a timeout its caller does not wait for a second one.
    if (!hasCode(error, 'STORE_TIMEOUT')) return space.remove(key);
    space.remove(key).catch(ignore);
    throw error;
  }
  if (!(await space.remove(key)) || !stored || !isFresh(stored)) return false;
  operation.announce('evict', key, stored);
  return true;
}

export const removeAll = (operation: Operation, keys: Iterable<string>): Promise<number> =>
  countOf(
    Array.from(keys, (key) => operation.through.ordering.remove(key, () => remove(operation, key))),
  );

/** Removes a live value and gives it. No two callers get the same write, and none is lost unseen. */
export function take(operation: Operation, key: string): Promise<Stored | undefined> {
  const { ordering, space } = operation.through;
  return ordering.write(key, async () => {
    for (;;) {
      const snapshot = await space.inspect(key, operation.report);
      const stored = accepted(snapshot.stored, operation);
      if (stored && !(await snapshot.remove())) continue;
      if (stored) operation.announce('evict', key, stored);
      return stored;
    }
  });
}

export async function deleteOne(operation: Operation, key: unknown): Promise<boolean> {
  return (await removeAll(operation, [operation.keyOf(key)])) > 0;
}

export const deleteMany = (operation: Operation, keys: Iterable<unknown>): Promise<number> =>
  removeAll(operation, new Set(listOf('The keys', keys).map(operation.textOf)));

export function deleteMatched(operation: Operation, pattern: string | RegExp): Promise<number> {
  checkArgument('A pattern', pattern, PATTERN);
  const { ordering, space } = operation.through;
  // Unlike `test`, `search` keeps no position between calls of a global RegExp.
  const matches =
    typeof pattern === 'string' ? globMatcher(pattern) : (key: string) => key.search(pattern) >= 0;
  const covers = (text: string): boolean =>
    text.startsWith('"') && matches(JSON.parse(text) as string);
  return ordering.reset({ covers }, async () => {
    let count = 0;
    for await (const page of space.keys())
      count += await countOf(page.filter(covers).map((key) => remove(operation, key)));
    return count;
  });
}

export function resetTag({ through }: Operation, tags: readonly string[]): Promise<void> {
  for (const tag of tags) checkArgument('A tag', tag, [(one) => TAGS[0]([one]), 'a string']);
  return through.ordering.reset({ tags }, () => through.space.reset(tags));
}

export async function clear({ through: { ordering, space }, report }: Operation): Promise<void> {
  await ordering.reset({}, () => space.reset());
  await space.tidy(report);
}

export const prune = ({ through }: Operation): Promise<number> => through.space.prune();
