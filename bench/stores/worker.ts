import { Redis } from 'ioredis';
import { HOST } from '../../__tests__/support/servers/daemon';
import { connect, type Target } from '../../__tests__/support/servers/stores';
import { serve } from '../harness/serve';
import { batchGain } from './batches';
import { resetStorm, slowBurst, slowServer } from './overload';

interface User {
  id: number;
  name: string;
  email: string;
  roles: string[];
  address: { street: string; city: string; postcode: string };
}

type Get = (id: number) => Promise<User>;

const KEYS = 200;
const HOUR = 3_600_000;

let runs = 0;
let onRun: (() => Promise<void>) | undefined;

async function fetchUser(id: number): Promise<User> {
  runs++;
  if (onRun) await onRun();
  return {
    id,
    name: `User ${id}`,
    email: `user${id}@example.com`,
    roles: ['reader', 'editor'],
    address: { street: `${id} High Street`, city: 'Cambridge', postcode: 'CB1 1AA' },
  };
}

const redisAt = ({ ports }: Target): Redis => new Redis({ host: HOST, port: ports[0]! });

/** On Redis each is given the same kind of client. All have their default settings. */
const CONTENDERS = {
  async memofold(target: Target, isLocal: boolean): Promise<Get> {
    const { memoize } = await import('memofold');
    const store = (await connect(target)).store();
    const localTtl = isLocal ? HOUR : undefined;
    // A timeout, or any other fault of the store, fails the run.
    return memoize(fetchUser, { name: 'user', store, ttl: HOUR, localTtl, onError: 'throw' });
  },

  async bentocache(target: Target, isLocal: boolean): Promise<Get> {
    const connection = redisAt(target);
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const { redisBusDriver, redisDriver } = await import('bentocache/drivers/redis');
    const store = bentostore().useL2Layer(redisDriver({ connection }));
    if (isLocal) store.useL1Layer(memoryDriver()).useBus(redisBusDriver({ connection }));
    const bento = new BentoCache({ default: 'main', stores: { main: store } });
    return (id) => bento.getOrSet({ key: `user:${id}`, factory: () => fetchUser(id), ttl: HOUR });
  },

  async 'async-cache-dedupe'(target: Target): Promise<Get> {
    const { createCache } = await import('async-cache-dedupe');
    const storage = { type: 'redis', options: { client: redisAt(target) } } as const;
    const cache = createCache({ ttl: HOUR / 1_000, storage }).define('user', fetchUser);
    return (id) => cache.user(id);
  },

  async 'GET and JSON.parse'(target: Target): Promise<Get> {
    const client = redisAt(target);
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

let coldId = KEYS;

const coldIds = (length: number): number[] => Array.from({ length }, () => coldId++);

async function getAll(ids: number[]): Promise<void> {
  const users = await Promise.all(ids.map((id) => get(id)));
  if (users.some(({ id }, at) => id !== ids[at])) throw new Error('A call gave the wrong value.');
}

const heapUsed = (): number => (gc!(), process.memoryUsage().heapUsed);

const methods = {
  batchGain,
  slowBurst,
  slowServer,
  resetStorm,

  async setUp(contender: Contender, target: Target, isLocal: boolean): Promise<void> {
    get = await CONTENDERS[contender](target, isLocal);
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

  /** Milliseconds for `count` cold keys at once. Each must run once, and be a hit afterwards. */
  async burst(count: number): Promise<number> {
    const ids = coldIds(count);
    const expected = runs + count;
    const start = performance.now();
    await getAll(ids);
    const elapsed = performance.now() - start;
    await getAll(ids);
    if (runs !== expected) throw new Error(`${runs - expected} keys of a burst were not stored.`);
    return elapsed;
  },

  /** Bytes of heap for each of `count` cold calls, while all of them are computing. */
  async weigh(count: number): Promise<number> {
    const expected = runs + count;
    const before = heapUsed();
    let during = NaN;
    let release: () => void;
    const gate = new Promise<void>((resolve) => (release = resolve));
    onRun = () => {
      if (runs === expected) setImmediate(() => ((during = heapUsed()), release()));
      return gate;
    };
    await getAll(coldIds(count));
    onRun = undefined;
    return (during - before) / count;
  },
};

export type Methods = typeof methods;

serve(methods);
