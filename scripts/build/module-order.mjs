import { resolve } from 'node:path';

// The order of `memoize`'s modules in the build. gzip pays less for text that it has seen a short way
// back, so modules that are alike lie together. Any order is correct, and so is a module left out:
// each still comes after what it imports. This one came from moving modules at random, and keeping
// each move that made the bundle smaller.
const ORDER = `
data/bytes mitt errors data/cache-key data/kinds data/properties data/identity data/order check
data/classify core/table/hash core/awaitable core/events/counters middleware/decision data/tokens
core/key middleware/deadlines core/table/table data/borrowed core/entry core/fold core/table/entries
core/call core/runs core/events/announcer core/layer core/events/subscriptions core/events/monitor
core/core-layer core/engine core/memoized clock core/keying core/setup data/copy middleware/stampede
middleware/ttl middleware/conditional middleware/copy-on-read handle/ownership data/size
middleware/tags middleware/retry-waiters middleware/adaptive-queue middleware/weigh
middleware/timeout handle/snapshot/format handle/positions data/tagged handle/advice
handle/snapshot/snapshot handle/entry-info handle/keying handle/binding handle/preload
handle/methods middleware/adaptive middleware/lru handle/attach handle/option-rules handle/settings
memoize
`;

/** What to put at the top of the module that the bundler reads first. */
export const ORDERING_IMPORTS = ORDER.trim()
  .split(/\s+/)
  .map((name) => `import ${JSON.stringify(name === 'mitt' ? name : resolve('lib', name))};\n`)
  .join('');
