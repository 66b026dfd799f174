import { Redis } from 'ioredis';
import { serve } from '../harness/serve';

interface User {
  id: number;
  name: string;
  email: string;
  roles: string[];
  address: { street: string; city: string; postcode: string };
}

type Get = (id: number) => Promise<User>;

const KEYS = 100;
const HOUR = 3_600_000;

let runs = 0;

async function fetchUser(id: number): Promise<User> {
  runs++;
  return {
    id,
    name: `User ${id}`,
    email: `user${id}@example.com`,
    roles: ['reader', 'editor'],
    address: { street: `${id} High Street`, city: 'Cambridge', postcode: 'CB1 1AA' },
  };
}

/** Each is given the same kind of client, and otherwise has its default settings. */
const CONTENDERS = {
  async memofold(client: Redis, isLocal: boolean): Promise<Get> {
    const { memoize } = await import('memofold');
    const { redisStore } = await import('memofold/stores/redis');
    const store = redisStore(client);
    const localTtl = isLocal ? HOUR : undefined;
    return memoize(fetchUser, { name: 'user', store, ttl: HOUR, localTtl, onError: 'throw' });
  },

  async bentocache(connection: Redis, isLocal: boolean): Promise<Get> {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const { redisBusDriver, redisDriver } = await import('bentocache/drivers/redis');
    const store = bentostore().useL2Layer(redisDriver({ connection }));
    if (isLocal) store.useL1Layer(memoryDriver()).useBus(redisBusDriver({ connection }));
    const bento = new BentoCache({ default: 'main', stores: { main: store } });
    return (id) => bento.getOrSet({ key: `user:${id}`, factory: () => fetchUser(id), ttl: HOUR });
  },

  async 'GET and JSON.parse'(client: Redis): Promise<Get> {
    for (let id = 0; id < KEYS; id++)
      await client.set(`user:${id}`, JSON.stringify(await fetchUser(id)));
    return async (id) => JSON.parse((await client.get(`user:${id}`))!) as User;
  },
};

export type Contender = keyof typeof CONTENDERS;

let get: Get;

/** Asks for its own share of the keys, so that no call joins one of another lane. */
async function lane(first: number, lanes: number, calls: number): Promise<void> {
  for (let call = 0; call < calls; call++) {
    const id = (first + call * lanes) % KEYS;
    if ((await get(id)).id !== id) throw new Error('A hit gave the wrong value.');
  }
}

const methods = {
  async setUp(contender: Contender, host: string, port: number, isLocal: boolean): Promise<void> {
    get = await CONTENDERS[contender](new Redis({ host, port }), isLocal);
    await lane(0, 1, KEYS);
  },

  /** Nanoseconds a hit, with `lanes` calls in flight at a time. */
  async time(calls: number, lanes: number): Promise<number> {
    const runsBefore = runs;
    const start = performance.now();
    await Promise.all(Array.from({ length: lanes }, (_, at) => lane(at, lanes, calls / lanes)));
    const elapsed = performance.now() - start;
    if (runs !== runsBefore) throw new Error('A call that should have hit ran the function.');
    return (elapsed * 1e6) / calls;
  },
};

export type Methods = typeof methods;

serve(methods);
