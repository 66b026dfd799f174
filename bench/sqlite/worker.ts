import type { Store } from 'memofold/stores';
import { loadBinding } from '../../lib/stores/drivers/sqlite/binding';
import { serve } from '../harness/serve';
import { CONTENDERS, memoizedOn, provideBinding, userOf } from './contenders';
import type { Contender, Get, User } from './contenders';

const HOT_KEYS = 1_000;

/** The ids of a filled file start here, so that all have as many digits. */
const FIRST_FILLED = 7_531_642;

/** Copies the one entry under the next ids, which is far quicker than writing each. */
const MULTIPLY = `
  WITH RECURSIVE ids (n) AS (
    SELECT ${FIRST_FILLED + 1} UNION ALL SELECT n + 1 FROM ids WHERE n + 1 < ${FIRST_FILLED} + ?)
  INSERT INTO memofold_rows (key, kind, bytes, expires_at, value)
  SELECT replace(key, '${FIRST_FILLED}', n), kind, bytes, expires_at, replace(value, '${FIRST_FILLED}', n)
  FROM ids, (SELECT * FROM memofold_rows WHERE kind = 'entry' LIMIT 1)`;

/** A prime, so that consecutive calls land far apart in a large file. */
const STRIDE = 104_729;

provideBinding();

let get: Get;
let runs = 0;
let firstId = 0;
let size = HOT_KEYS;
let step = 0;
let opened: Store | undefined;

const compute = (id: number): User => (runs++, userOf(id));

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
    get = await CONTENDERS[contender](path, compute);
    for (let id = 0; id < HOT_KEYS; id++) await get(id);
  },

  hit: (calls: number): Promise<number> =>
    time(calls, () => firstId + ((step++ * STRIDE) % size), 0),

  miss: (calls: number): Promise<number> => time(calls, () => size + step++, calls),

  async fill(path: string, entries: number): Promise<void> {
    const { call, store } = memoizedOn(path, userOf);
    await call(FIRST_FILLED);
    await store.close();
    const database = new (await loadBinding())(path);
    database.prepare(MULTIPLY).run(entries);
    database.close();
    [firstId, size] = [FIRST_FILLED, entries];
  },

  /** Nanoseconds from a new store on the filled file to its first hit. `hit` then reads that file. */
  async open(path: string): Promise<number> {
    await opened?.close();
    const start = performance.now();
    ({ call: get, store: opened } = memoizedOn(path, compute));
    await methods.hit(1);
    return (performance.now() - start) * 1e6;
  },
};

export type Methods = typeof methods;

serve(methods);
