// A middleware overrides some steps of a cache, and leaves the rest to the layers inside it.
import { lru, memoize } from 'memofold';
import type { Middleware } from 'memofold';

/** Lets each result answer `limit` further calls, and then computes it again. */
function maxUses(limit: number): Middleware {
  return (next) => ({
    isFresh: (entry) => entry.hits < limit && next.isFresh(entry),
  });
}

let issued = 0;
function issueToken(audience: string): string {
  return `${audience}-${++issued}`;
}

const tokenFor = memoize(issueToken, { use: [maxUses(2), lru(100)] });

console.log(Array.from({ length: 7 }, () => tokenFor('api')).join(' '));

// Output:
// api-1 api-1 api-1 api-2 api-2 api-2 api-3
