import { createCache } from 'memofold/cache';
import { faults } from '../support/calls';
import { until } from '../support/processes';
import { BACKENDS, connect, describeWith, Proxy, useServer } from '../support/servers';
import { never, range } from './behaviour/subject';

const TIMEOUT = 100;
const storeError = { name: 'MemoizeError', code: expect.stringMatching(/^STORE_/) };

const WRITES = {
  write: ['key', 1],
  writeMany: [range(2_000).map((n) => [n, n])],
  touch: ['key'],
  add: ['other', 1],
  replace: ['key', 1],
  getOrAdd: ['key', 1],
  compareAndSet: ['key', 1, 'token'],
  update: ['key', () => 1],
  increment: ['key'],
  decrement: ['key'],
  append: ['text', 'a'],
  prepend: ['text', 'a'],
  lock: ['key', { wait: Infinity }],
  unlock: ['key', 'x'.repeat(20)],
  withLock: ['key', never],
  delete: ['key'],
  deleteMany: [['key']],
  resetTag: ['tag'],
  clear: [],
};

async function expectOutage(cache, canList: boolean) {
  const calls = { ...WRITES, ...(canList && { deleteMatched: ['*'], prune: [] }) };
  const errors = Object.entries(calls).map(([name, args]) =>
    cache[name](...args).then(
      () => [name, 'resolved'],
      (error) => [name, error],
    ),
  );
  const reads = [
    cache.read('key'),
    cache.read('key', { ttl: 1_000 }),
    cache.readEntry('key'),
    cache.has('key'),
    cache.readMany(['key', 'other']),
    cache.fetch('key', () => 'computed'),
    cache.fetchMany([1, 2], (keys) => keys).then((values) => [...values.values()]),
  ];
  const misses = [undefined, undefined, undefined, false, new Map()];
  expect(await Promise.all(reads)).toEqual([...misses, 'computed', [1, 2]]);
  expect(await Promise.all(errors)).toMatchObject(
    Object.keys(calls).map((name) => [name, storeError]),
  );
}

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, title, () => {
    const server = useServer(start);
    const canList = software !== 'memcached';
    const cleanUps: (() => unknown)[] = [];
    afterEach(async () => {
      for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
    });

    let count = 0;
    async function open(options, target = server().target) {
      const connection = await connect(target);
      cleanUps.push(() => connection.end());
      const prefix = `test${++count}`;
      const { onError, seen } = faults();
      const store = connection.store({ prefix, timeout: TIMEOUT, ...options });
      const patient = createCache({ store: connection.store({ prefix, timeout: 20_000 }) });
      await patient.write('key', 5);
      return { cache: createCache({ store, onError }), patient, store, seen };
    }

    function freeze() {
      server().freeze();
      cleanUps.push(() => server().thaw());
    }

    test('while the server is frozen, reads miss and writes reject, and then it works again', async () => {
      const { cache, seen } = await open({ circuitBreaker: false });
      freeze();
      await expectOutage(cache, canList);
      expect(seen).toContainEqual(expect.objectContaining({ source: 'store', key: ['key'] }));
      server().thaw();
      await until(async () => {
        await cache.write('after', 1).catch(() => {});
        return cache.has('after');
      });
    });

    test('calls that wait their turn at a frozen server do not each wait for a timeout', async () => {
      const { cache } = await open({ circuitBreaker: false });
      freeze();
      // One timeout each would be 100 s, far past this test's own limit.
      const calls = range(1_000).map((n) =>
        n % 2 ? cache.increment('key') : cache.update('key', never),
      );
      for (const outcome of await Promise.allSettled(calls)) {
        expect(outcome).toMatchObject({ reason: storeError });
      }
    });

    if (title !== 'Redis Cluster') {
      async function throughProxy() {
        const proxy = await Proxy.start(server().target.ports[0]);
        cleanUps.push(() => proxy.stop());
        const options = { timeout: 20_000, circuitBreaker: false };
        return { proxy, ...(await open(options, { ...server().target, ports: [proxy.port] })) };
      }

      test('a counter whose answer is lost is incremented once, and the call rejects', async () => {
        const { cache, patient, proxy } = await throughProxy();
        await cache.increment('key');
        let written;
        proxy.onRequest = (text, pipe) => {
          if (written || !/"format\\?"/.test(text)) return;
          written = pipe;
          pipe.isSilent = true;
        };
        const outcome = cache.increment('key').catch((error) => error);
        await until(() => written);
        const direct = await connect({ ...server().target, ports: [server().target.ports[0]] });
        cleanUps.push(() => direct.end());
        const witness = createCache({
          store: direct.store({ prefix: `test${count}`, timeout: 20_000 }),
        });
        await until(async () => (await witness.read('key')) === 7);
        written.cut();

        expect(await outcome).toMatchObject(storeError);
        await until(() => cache.has('key'));
        expect(await patient.increment('key')).toBe(8);
      });

      test('batches and busy counters take a few round trips, not one a key', async () => {
        const { cache, proxy } = await throughProxy();
        const keys = range(200);
        const BATCHES = [
          () => cache.writeMany(keys.map((key) => [key, key])),
          () => cache.readMany(keys),
          () => cache.deleteMany(keys),
          () => cache.fetchMany(keys, (missing) => missing),
          () => Promise.all(keys.map(() => cache.increment('key'))),
        ];
        for (const batch of BATCHES) {
          proxy.roundTrips = 0;
          await batch();
          expect(proxy.roundTrips).toBeLessThan(keys.length / 2);
        }
        expect(await cache.read('key')).toBe(205);
      });
    }

    test('once the server is dead and the breaker open, only fetch uses the fallback', async () => {
      const circuitBreaker = { errorThreshold: 1, probeInterval: 600_000 };
      const { cache, store } = await open({ circuitBreaker });
      await server().kill();
      await expectOutage(cache, canList);
      expect(store.breaker.state).toBe('open');
      await expectOutage(cache, canList);

      const compute = jest.fn(() => 'local');
      await until(async () => {
        compute.mockClear();
        await cache.fetch('fresh', compute);
        return compute.mock.calls.length === 0;
      });
      expect(await cache.read('fresh')).toBeUndefined();
      await expect(cache.lock('fresh')).rejects.toMatchObject(storeError);
    });
  });
}
