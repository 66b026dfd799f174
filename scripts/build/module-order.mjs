import { resolve } from 'node:path';

// The order of `memoize`'s modules in the build. gzip pays less for text that it has seen a short way
// back, so modules that are alike lie together. Any order is correct, and so is a module left out:
// each still comes after what it imports. This one came from moving modules at random, and keeping
// each move that made the bundle smaller.
const ORDER = `
data/bytes data/cache-key errors data/kinds mitt data/properties data/identity check core/hash
data/order core/awaitable data/classify data/tokens data/copy core/counters core/key
middleware/deadlines core/table core/fold core/entry core/entries core/layer clock core/monitor
core/announcer core/call core/runs data/borrowed core/core-layer core/engine middleware/stampede
middleware/ttl core/memoized core/subscriptions core/setup middleware/decision
middleware/conditional middleware/copy-on-read core/keying data/size middleware/tags
middleware/timeout handle/snapshot-format middleware/retry-waiters handle/positions data/tagged
handle/ownership handle/advice handle/snapshot handle/entry-info handle/keying middleware/weigh
handle/preload handle/methods handle/binding middleware/adaptive-queue middleware/adaptive
middleware/lru handle/attach handle/option-rules handle/settings memoize
`;

/** What to put at the top of the module that the bundler reads first. */
export const ORDERING_IMPORTS = ORDER.trim()
  .split(/\s+/)
  .map((name) => `import ${JSON.stringify(name === 'mitt' ? name : resolve('lib', name))};\n`)
  .join('');
