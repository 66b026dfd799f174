// The order of `memoize`'s modules in the build. gzip pays less for text that it has seen a short way
// back, so modules that are alike lie together. Any order is correct, and so is a module left out:
// each still comes after what it imports. This one came from moving modules at random, and keeping
// each move that made the bundle smaller.
const ORDER = `
errors data/cache-key data/kinds data/properties mitt data/identity check data/classify data/bytes
core/awaitable core/hash data/order data/tokens data/copy core/key middleware/deadlines
core/counters core/table core/fold clock core/entry core/call core/runs core/entries core/core-layer
data/borrowed core/subscriptions core/monitor core/announcer core/engine core/memoized core/layer
core/setup core/keying middleware/copy-on-read middleware/decision middleware/stampede
middleware/ttl middleware/conditional data/size handle/positions middleware/tags data/tagged
middleware/adaptive-queue middleware/retry-waiters middleware/weigh handle/advice
handle/snapshot-format handle/keying handle/ownership middleware/timeout handle/snapshot
handle/entry-info handle/preload handle/methods handle/attach handle/binding middleware/adaptive
middleware/lru handle/option-rules handle/settings memoize
`;

/** What to put at the top of lib/index.ts, which the bundler reads first. */
export const ORDERING_IMPORTS = ORDER.trim()
  .split(/\s+/)
  .map((name) => `import '${name === 'mitt' ? name : `./${name}`}';\n`)
  .join('');
