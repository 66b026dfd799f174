// `readMany` against as many awaited reads. The two take turns, so that a busy moment slows both
// alike.
import { deepStrictEqual } from 'node:assert';
import { createCache, type KeyValueCache } from 'memofold/cache';
import { connect, type Target } from '../../__tests__/support/servers/stores';
import { median } from '../harness/statistics';

const KEYS = 1_000;
const WARM_UP = 2;

const users = new Map(
  Array.from({ length: KEYS }, (_, id) => [
    `user:${id}`,
    { id, name: `User ${id}`, email: `user${id}@example.com`, roles: ['reader', 'editor'] },
  ]),
);
const keys = [...users.keys()];

async function readEach(cache: KeyValueCache): Promise<Map<string, unknown>> {
  const found = new Map<string, unknown>();
  for (const key of keys) found.set(key, await cache.read(key));
  return found;
}

/** In milliseconds. A wrong result ends the run. */
async function time(read: () => Promise<Map<string, unknown>>): Promise<number> {
  const startedAt = performance.now();
  const found = await read();
  const elapsed = performance.now() - startedAt;
  deepStrictEqual([...found], [...users]);
  return elapsed;
}

/** How many times as fast `readMany` is. */
export async function batchGain(target: Target, rounds: number): Promise<number> {
  const connection = await connect(target);
  const cache = createCache({ store: connection.store(), ttl: 3_600_000, onError: 'throw' });
  const each: number[] = [];
  const many: number[] = [];
  try {
    await cache.writeMany(users);
    while (each.length < WARM_UP + rounds) {
      each.push(await time(() => readEach(cache)));
      many.push(await time(() => cache.readMany(keys)));
    }
  } finally {
    await connection.end();
  }
  return median(each.slice(WARM_UP)) / median(many.slice(WARM_UP));
}
