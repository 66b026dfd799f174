// The worker of edge.ts, with a function on a store. That takes the flag `nodejs_compat`.
import { AsyncLocalStorage } from 'node:async_hooks';
import { memoize } from 'memofold';
import { defineStore } from 'memofold/stores';
import worker, { alive, counter, functions, later } from './edge.js';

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

functions.hit = memoize(counter(), { name: 'hit', store, onError: 'throw' });
functions.crowdedStore = memoize(counter(), { name: 'crowded', store, onError: 'throw' });

const request = new AsyncLocalStorage<object>();

/** Each request runs in a context of its own, as frameworks have it. */
export default {
  fetch: (incoming: { url: string }) => request.run(incoming, () => worker.fetch(incoming)),
};
