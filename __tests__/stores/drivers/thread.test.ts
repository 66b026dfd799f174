import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { memoize } from 'memofold';
import { defineStore, memoryStore, serveStore, threadStore, tiered } from 'memofold/stores';
import { memcachedStore } from 'memofold/stores/memcached';
import { driverOf } from '../../support/driver-of';
import { until, useBundle } from '../../support/processes';

const cleanups: (() => unknown)[] = [];
let name: string;
beforeEach(() => void (name = randomUUID()));
afterEach(async () => {
  jest.restoreAllMocks();
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

function closing<T extends { close(): unknown }>(resource: T): T {
  cleanups.push(() => resource.close());
  return resource;
}

const serve = (store = memoryStore()) => closing(serveStore(store, name));

function counter(storeOptions = {}, options = {}) {
  let runs = 0;
  const store = closing(threadStore(name, { timeout: 20_000, ...storeOptions }));
  return memoize(async () => ++runs, { name: 'count', store, onError: 'throw', ...options });
}

describe('worker threads', () => {
  const script = useBundle(join(__dirname, 'thread-worker.ts'));
  let runs: Int32Array;
  beforeEach(() => void (runs = new Int32Array(new SharedArrayBuffer(4))));

  function start(data = {}) {
    const workerData = { name, runs, duration: 100, leaseTtl: 60_000, ...data };
    const worker = new Worker(script(), { workerData });
    cleanups.push(() => worker.terminate());
    return worker;
  }

  async function ask(worker: Worker, method = '') {
    worker.postMessage(method);
    return (await once(worker, 'message'))[0];
  }

  test('share one run and its resets with each other and with the serving thread', async () => {
    const store = memoryStore();
    serve(store);
    const here = memoize(async () => Atomics.add(runs, 0, 1) + 1, {
      name: 'count',
      store,
      localTtl: 600_000,
    });
    const workers = [start(), start(), start(), start()];
    const askAll = async () => [...(await Promise.all(workers.map((w) => ask(w)))), await here()];
    expect(await askAll()).toEqual([1, 1, 1, 1, 1]);

    await ask(workers[0], 'reset');
    await until(async () => (await askAll()).every((run) => run === 2), 10_000);
    await here.reset();
    await until(async () => (await askAll()).every((run) => run === 3), 10_000);
  });

  test('take over from one that is terminated while it computes', async () => {
    serve();
    const holder = start({ duration: 600_000, leaseTtl: 500 });
    holder.postMessage('');
    await until(() => runs[0] === 1);
    await holder.terminate();

    expect(await ask(start())).toBe(2);
  });

  test('exit without closing the store', async () => {
    serve();
    const worker = start();
    await ask(worker);
    worker.postMessage('leave');

    expect(await once(worker, 'exit')).toEqual([0]);
  });
});

describe('threadStore', () => {
  test('waits for a server that starts after the call', async () => {
    const count = counter();
    const answer = count();
    await new Promise((resolve) => setTimeout(resolve, 20));
    serve();

    expect([await answer, await count()]).toEqual([1, 1]);
  });

  test('answers without a server, and names the likely cause', async () => {
    const onError = jest.fn();

    expect(await counter({ timeout: 50 }, { onError })()).toBe(1);
    expect(onError.mock.calls[0][0].message).toContain('serveStore');
  });

  test('follows a later server of the same name, and drops its local copies', async () => {
    serve();
    const count = counter({}, { localTtl: 600_000, onError() {} });
    await count();
    const later = memoryStore();
    await memoize(async () => 'later', { name: 'count', store: later })();
    serve(later);

    await until(async () => (await count()) === 'later', 10_000);
  });

  test('is served again after its idle line was closed', async () => {
    serve();
    const idle = counter();
    await idle();
    const now = performance.now.bind(performance);
    jest.spyOn(performance, 'now').mockImplementation(() => now() + 61_000);
    await counter()();

    expect(await idle()).toBe(1);
  });

  test("gets the served store's subscription renewed when that goes silent", async () => {
    const driver = driverOf(memoryStore());
    let subscriptions = 0;
    const subscribe = (channel, hear, lose) =>
      driver.subscribe(channel, subscriptions++ === 0 ? () => {} : hear, lose);
    serve(defineStore({ ...driver, subscribe }));
    await counter({ timeout: 100 }, { localTtl: 600_000, onError() {} })();

    await until(() => subscriptions > 1, 10_000);
  });

  test("passes on the served store's faults", async () => {
    const fail = () => Promise.reject(new Error('disk on fire'));
    serve(defineStore({ get: fail, set: fail, delete: fail }));

    await expect(counter()()).rejects.toThrow('disk on fire');
    await expect(counter().entries()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  });

  test("refuses another prefix than the served store's", async () => {
    serve(memoryStore({ prefix: 'app' }));

    await expect(counter()()).rejects.toThrow('has the prefix "app"');
    expect(await counter({ prefix: 'app' })()).toBe(1);
  });

  test('needs a name', () => {
    expect(() => threadStore('')).toThrow('needs a name');
    expect(() => serveStore(memoryStore(), undefined)).toThrow('needs a name');
  });
});

test.each([
  ['values by reference', () => memoryStore({ serializer: false })],
  ['tiers', () => tiered([memoryStore(), memoryStore()])],
  ['several servers', () => memcachedStore({ servers: ['a.invalid:1', 'b.invalid:1'] })],
])('serveStore refuses a store with %s', (_, create) => {
  expect(() => serve(closing(create()))).toThrow(expect.objectContaining({ code: 'UNSUPPORTED' }));
});
