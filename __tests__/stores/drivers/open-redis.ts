import { randomUUID } from 'node:crypto';
import { redisStore } from 'memofold/stores/redis';
import { connectRedis } from '../../support/servers';

/** These run after each test, the latest first. */
export const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export async function open(name, ports: number[], clientOptions = {}, storeOptions = {}) {
  const { client, end } = await connectRedis(name, ports, clientOptions);
  const store = redisStore(client, { prefix: randomUUID(), timeout: 20_000, ...storeOptions });
  cleanups.push(end, () => store.close());
  return { client, store };
}
