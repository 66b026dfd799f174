// The worker of edge.ts, with a function on a store. That takes the flag `nodejs_compat`.
import { memoize } from 'memofold';
import { defineStore } from 'memofold/stores';
import { alive, counter, functions, later } from './edge.js';

export { default } from './edge.js';

const written = new Map<string, string>();
const store = defineStore({
  get: async (key) => written.get(key),
  set: (key, value) => later().then(() => void written.set(key, value)),
  delete: async (key) => void written.delete(key),
});

functions.stored = memoize(counter(), {
  name: 'stored',
  store,
  ttl: 0,
  stampede: { staleWhileRevalidate: 60_000 },
  use: [alive],
});
