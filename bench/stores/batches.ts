// `readMany` against as many awaited reads, on servers that this suite starts. The two take turns,
// so that a busy moment slows both alike.
import { deepStrictEqual } from 'node:assert';
import { BACKENDS } from '../../__tests__/support/servers/backends';
import { connect } from '../../__tests__/support/servers/stores';
import { createCache, type KeyValueCache } from '../../dist/cache/index.js';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median } from '../harness/statistics';
import type { BatchRead } from '../report/results';

const KEYS = 1_000;
const TARGET = 5;
const WARM_UP = 5;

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

async function measure(
  cache: KeyValueCache,
  rounds: number,
): Promise<[each: number, many: number]> {
  await cache.writeMany(users);
  const each: number[] = [];
  const many: number[] = [];
  while (each.length < WARM_UP + rounds) {
    each.push(await time(() => readEach(cache)));
    many.push(await time(() => cache.readMany(keys)));
  }
  return [median(each.slice(WARM_UP)), median(many.slice(WARM_UP))];
}

export async function measureBatchReads({ quick }: Settings): Promise<BatchRead[]> {
  const rows: BatchRead[] = [];
  for (const backend of Object.values(BACKENDS)) {
    const { title } = backend;
    progress(`stores: readMany on ${title}`);
    const server = await backend.start();
    try {
      const connection = await connect(server.target);
      const store = connection.store({ timeout: 20_000 });
      const cache = createCache({ store, ttl: 3_600_000, onError: 'throw' });
      const [each, many] = await measure(cache, quick ? 5 : 25).finally(() => connection.end());
      // A Cluster refuses one command for keys of several slots, so it has no batch to time.
      rows.push({ title, each, many, target: backend === BACKENDS.cluster ? undefined : TARGET });
    } finally {
      await server.stop();
    }
  }
  return rows;
}
