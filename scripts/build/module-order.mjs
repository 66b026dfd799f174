import { resolve } from 'node:path';

// The order of `memoize`'s modules in the build. gzip pays less for text that it has seen a short way
// back, so modules that are alike lie together. Any order is correct, and so is a module left out:
// each still comes after what it imports. This one came from moving modules at random, and keeping
// each move that made the bundle smaller.
const ORDER = `
errors data/cache-key data/kinds mitt data/properties data/identity check data/bytes data/order
data/classify core/table/hash core/awaitable core/events/counters data/tokens middleware/decision
middleware/deadlines core/key core/table/table core/entry core/fold core/table/entries core/call
core/runs core/layer core/events/announcer core/events/subscriptions core/events/monitor
data/borrowed core/core-layer core/engine core/keying data/copy core/memoized clock
middleware/stampede middleware/ttl middleware/conditional core/setup middleware/copy-on-read
middleware/retry-waiters data/size middleware/weigh handle/positions middleware/tags
handle/snapshot/format data/tagged handle/ownership handle/advice handle/snapshot/snapshot
middleware/timeout handle/keying handle/entry-info middleware/adaptive-queue handle/preload
handle/methods handle/binding middleware/adaptive middleware/lru handle/attach handle/option-rules
handle/settings memoize
`;

/** What to put at the top of the module that the bundler reads first. */
export const ORDERING_IMPORTS = ORDER.trim()
  .split(/\s+/)
  .map((name) => `import ${JSON.stringify(name === 'mitt' ? name : resolve('lib', name))};\n`)
  .join('');
