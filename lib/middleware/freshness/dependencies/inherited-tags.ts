// An entry takes on the tags of all that it read. To list them on each entry would take quadratic
// room in a chain, so past a few they are left where they are, and found through the graph.

import type { Entry } from '../../../core/entry';
import type { Result } from './result';

const MOST_LISTED = 32;

/** Gives a running reader the tags of what it has read. */
export function inheritTags(reader: Result, source: Entry | Result): void {
  if ('hasUnlistedTags' in source ? source.hasUnlistedTags : source.unlistedTags)
    reader.hasUnlistedTags = true;
  for (const tag of source.tags ?? []) {
    const tags = (reader.tags ??= new Set());
    if (tags.size < MOST_LISTED) tags.add(tag);
    else if (!tags.has(tag)) return void (reader.hasUnlistedTags = true);
  }
}

/** These results, and all those whose listed tags make up the ones that they do not list. */
function withSources(results: Iterable<Result>): Set<Result> {
  const reached = new Set(results);
  for (const { hasUnlistedTags, inputs } of reached)
    if (hasUnlistedTags) for (const input of inputs?.keys() ?? []) reached.add(input);
  return reached;
}

export const allTagsOf = (result: Result): string[] => [
  ...new Set([...withSources([result])].flatMap(({ tags }) => [...(tags ?? [])])),
];

/** Those of the results that have any of the tags, listed or not. */
export function withAnyTag(results: ReadonlySet<Result>, wanted: readonly string[]): Result[] {
  const sources = withSources(results);
  const tagged = new Set([...sources].filter(({ tags }) => wanted.some((tag) => tags?.has(tag))));
  for (const { dependents } of tagged) {
    for (const dependent of dependents ?? [])
      if (dependent.hasUnlistedTags && sources.has(dependent)) tagged.add(dependent);
  }
  return [...results].filter((result) => tagged.has(result));
}
