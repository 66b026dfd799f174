import { ignore } from '../../calls/awaitable';
import { checkArgument, TAGS } from '../../check';
import type { Backend } from '../backend';
import { lull } from '../connection/gather';
import { ALL_FUNCTIONS } from '../format/keys';
import type { Space } from './space';

/**
 * Makes a store's `resetTag`. Every tagged entry of a function also names its tags' markers in one
 * space that all functions share, so resetting a tag there ends the entries of them all.
 *
 * Resets race for that space's log, and one that keeps losing must delete it, which keeps results
 * all over the fleet from being stored. So one is under way at a time, and the rest go together.
 */
export function tagResetter(backend: Backend): (...tags: string[]) => Promise<void> {
  let space: Space | undefined;
  let waiting: { tags: Set<string>; outcome: Promise<void> } | undefined;
  let latest: Promise<void> | undefined;

  async function send(tags: Set<string>, previous: Promise<void> | undefined): Promise<void> {
    await previous?.catch(ignore);
    await lull(() => tags.size);
    waiting = undefined;
    space ??= backend.open(ALL_FUNCTIONS, { announces: 'all' });
    try {
      await space.reset([...tags]);
    } finally {
      // A promise holds its caller's async context, so none is kept once the last has ended.
      if (!waiting) latest = undefined;
    }
  }

  return async (...tags) => {
    checkArgument('The tags', tags, TAGS);
    const batch = waiting?.tags ?? new Set<string>();
    for (const tag of tags) batch.add(tag);
    waiting ??= { tags: batch, outcome: (latest = send(batch, latest)) };
    backend.activity.add(waiting.outcome);
    await waiting.outcome;
  };
}
