import { createCache } from 'memofold/cache';
import { sqliteStore } from 'memofold/stores/sqlite';
import { serve } from '../harness/serve';
import { CONTENDERS, HOUR, provideBinding, userOf } from './contenders';
import type { Contender, Get, User } from './contenders';

const HOT_KEYS = 1_000;
const FILL_BATCH = 5_000;

/** A prime, so that consecutive calls land far apart in a large file. */
const STRIDE = 104_729;

provideBinding();

let get: Get;
let runs = 0;
let size = HOT_KEYS;
let step = 0;

/** Nanoseconds a call, one at a time. */
async function time(calls: number, nextId: () => number, expectedRuns: number): Promise<number> {
  const runsBefore = runs;
  const start = performance.now();
  for (let call = 0; call < calls; call++) {
    const id = nextId();
    const answer = get(id);
    const user = answer instanceof Promise ? await answer : answer;
    if (user?.id !== id) throw new Error('A call gave the wrong value.');
  }
  const elapsed = performance.now() - start;
  if (runs - runsBefore !== expectedRuns) throw new Error('A hit missed, or a miss hit.');
  return (elapsed * 1e6) / calls;
}

const methods = {
  async setUp(contender: Contender, path: string): Promise<void> {
    get = await CONTENDERS[contender](path, (id) => (runs++, userOf(id)));
    for (let id = 0; id < HOT_KEYS; id++) await get(id);
  },

  hit: (calls: number): Promise<number> => time(calls, () => (step++ * STRIDE) % size, 0),

  miss: (calls: number): Promise<number> => time(calls, () => size + step++, calls),

  async fill(path: string, from: number, to: number): Promise<void> {
    const store = sqliteStore(path, { timeout: 60_000 });
    const cache = createCache({ store, onError: 'throw' });
    for (let first = from; first < to; first += FILL_BATCH) {
      const ids = Array.from({ length: Math.min(FILL_BATCH, to - first) }, (_, at) => first + at);
      await cache.writeMany(
        ids.map((id) => [id, userOf(id)]),
        { ttl: HOUR },
      );
    }
    await store.close();
  },

  /** Nanoseconds from a new store on a filled file to its first hit. `hit` then reads that file. */
  async open(path: string, entries: number): Promise<number> {
    const start = performance.now();
    const cache = createCache<User>({ store: sqliteStore(path), onError: 'throw' });
    [get, size] = [(id) => cache.read(id) as Promise<User>, entries];
    await methods.hit(1);
    return (performance.now() - start) * 1e6;
  },
};

export type Methods = typeof methods;

serve(methods);
