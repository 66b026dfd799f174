import { checkResult, TAGS } from '../check';
import type { Entry } from '../core/entry';
import { identified } from './identified';
import type { Middleware } from '../core/layer';
import type { Decision } from './decision';

/** Tags entries and keeps an index of them, so that `resetTag` visits only those that go. */
export function tags(
  source: readonly string[] | Decision<unknown, unknown[], readonly string[]>,
): Middleware {
  return identified('tags', (next, cache) => {
    const tagged = new Map<string, Set<Entry>>();

    function index(entry: Entry): void {
      for (const tag of entry.tags)
        tagged.set(tag, (tagged.get(tag) ?? new Set<Entry>()).add(entry));
    }
    cache.entries.all().forEach(index);

    return {
      admit(entry, args) {
        if (!next.admit(entry, args)) return false;
        if (typeof source !== 'function') entry.tag(source);
        else if (args) entry.tag(checkResult('tags', source(entry.value, ...args), TAGS));
        return true;
      },

      write(entry) {
        const isWritten = next.write(entry);
        if (isWritten) index(entry);
        return isWritten;
      },

      remove(entry, reason) {
        for (const tag of entry.tags) {
          const holders = tagged.get(tag);
          if (holders?.delete(entry) && holders.size === 0) tagged.delete(tag);
        }
        next.remove(entry, reason);
      },

      drop(selection) {
        if (selection.type !== 'tags') return next.drop(selection);
        const candidates = selection.tags!.flatMap((tag) => [...(tagged.get(tag) ?? [])]);
        return next.drop({ ...selection, candidates });
      },
    };
  });
}
