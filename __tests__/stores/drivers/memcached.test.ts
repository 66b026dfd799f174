import { randomBytes, randomUUID } from 'node:crypto';
import { memoize } from 'memofold';
import { memcachedStore } from 'memofold/stores/memcached';
import { driverOf } from '../../support/driver-of';
import { ketama } from '../../../lib/stores/drivers/memcached/ketama';
import { until } from '../../support/processes';
import {
  describeWith,
  HOST,
  memcachedCommand,
  Proxy,
  startMemcached,
  useServer,
} from '../../support/servers';

const DAY = 86_400_000;
const KEYS = Array.from({ length: 60 }, (_, index) => index);

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  jest.restoreAllMocks();
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

function open(servers, options = {}) {
  const store = memcachedStore({ servers, prefix: randomUUID(), timeout: 20_000, ...options });
  cleanups.push(() => store.close());
  return store;
}

async function startOne(...args: string[]) {
  const server = await startMemcached(1, args);
  cleanups.push(() => server.stop());
  return server;
}

/** The server's live items, with the date at which each expires, or -1. */
async function itemsOn(port: number) {
  let dump = '';
  await until(
    async () =>
      !(dump = await memcachedCommand(port, 'lru_crawler metadump hash')).startsWith('BUSY'),
  );
  return [...dump.matchAll(/key=(\S+) exp=(\S+)/g)].map(([, key, expiry]) => ({
    key: decodeURIComponent(key),
    expiry: Number(expiry),
  }));
}

describeWith('memcached', 'memcachedStore on three servers', () => {
  const group = useServer(startMemcached);

  test.each([
    ['killed', 'kill', 'restart'],
    ['frozen', 'freeze', 'thaw'],
  ])('one that is %s costs only its own keys', async (_, fail, recover) => {
    const { addresses, nodes } = group();
    const [prefix, computed, faults] = [randomUUID(), [], []];
    const handleWith = (timeout) =>
      memoize(async (key: number) => (computed.push(key), key), {
        name: 'f',
        store: open(addresses, { prefix, timeout }),
        tags: ['tag'],
        onError: (error) => faults.push(error.message),
      });
    await Promise.all(KEYS.map((key) => handleWith(20_000)(key)));
    const isLost = ({ key }) => key.startsWith(prefix) && key.includes(':e:');
    const lost = (await itemsOn(nodes[0].port)).filter(isLost).length;
    computed.length = 0;

    await nodes[0][fail]();
    cleanups.push(() => nodes[0][recover]());
    const handle = handleWith(2_000);
    expect(await Promise.all(KEYS.map((key) => handle(key)))).toEqual(KEYS);
    expect(lost).toBeGreaterThan(0);
    expect(computed).toHaveLength(lost);
    expect(new Set(faults.map((fault) => fault.includes(addresses[0])))).toEqual(new Set([true]));

    // Its breaker is open by now, and the others still serve.
    const spared = KEYS.filter((key) => !computed.includes(key));
    await Promise.all(spared.map((key) => handle(key)));
    expect(computed).toHaveLength(lost);
    await expect(handle.reset()).rejects.toThrow(addresses[0]);
  });

  test('a function of the user may place the keys', async () => {
    const { addresses, ports } = group();
    const locate = jest.fn(() => addresses[1]);
    const handle = memoize(async (key) => key, {
      name: 'f',
      store: open(addresses, { prefix: 'placed', locate }),
    });
    await Promise.all(KEYS.map((key) => handle(key)));
    const count = async (port) =>
      (await itemsOn(port)).filter(({ key }) => /^placed.*:e:/.test(key));

    expect((await Promise.all(ports.map(count))).map(({ length }) => length)).toEqual([0, 60, 0]);
    expect(locate).toHaveBeenCalledWith(expect.any(String), [...addresses].sort());
  });

  test('a place that is no server is reported, and the call answered', async () => {
    const onError = jest.fn();
    const store = open(group().addresses, { locate: () => 'elsewhere' });

    expect(await memoize(async () => 1, { name: 'f', store, onError })()).toBe(1);
    expect(onError.mock.calls[0][0].message).toContain('"elsewhere"');
  });

  test('what needs a list of keys is UNSUPPORTED', async () => {
    const store = open(group().addresses);
    const handle = memoize(async () => 1, { name: 'f', store });

    await expect(handle.entries()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
    await expect(store.clear()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  });
});

describeWith('memcached', 'memcachedStore on one server', () => {
  test("after a restart, an old holder's commit is refused though its CAS number matches", async () => {
    const server = await startOne();
    const [port] = server.ports;
    let finish;
    const options = { prefix: 'p', leaseTtl: 600_000 };
    const handleOf = (fn) =>
      memoize(fn, { name: 'f', store: open(server.addresses, options), onError() {} });
    const leaseCas = async () => {
      const [{ key }] = (await itemsOn(port)).filter(({ key }) => key.includes(':e:'));
      return (await memcachedCommand(port, `gets ${key}`)).split(/\s/)[4];
    };
    async function begin() {
      finish = undefined;
      const answer = handleOf(() => new Promise((resolve) => (finish = resolve)))();
      await until(() => finish);
      return { answer, finish, cas: await leaseCas() };
    }

    const before = await begin();
    await server.restart();
    const after = await begin();
    expect(after.cas).toBe(before.cas);

    before.finish('old');
    expect(await before.answer).toBe('old');
    expect(await handleOf(async () => 'unused').has()).toBe(false);
    after.finish('new');
    await after.answer;
    expect(await handleOf(async () => 'unused')()).toBe('new');
  });

  test('a CAS number is not carried over to a new connection', async () => {
    const server = await startOne();
    const proxy = await Proxy.start(server.ports[0]);
    cleanups.push(() => proxy.stop());
    const driver = driverOf(open([`${HOST}:${proxy.port}`]));
    await driver.write([{ op: 'set', key: 'key', value: 'old', ttl: DAY }]);

    // The parts of a large value are written between the gets and the cas.
    proxy.onRequest = (text, pipe) => text.startsWith('set key{') && pipe.cut();
    const value = 'x'.repeat(2e6);
    await expect(
      driver.write([{ op: 'swap', key: 'key', stamp: 'old', value, ttl: DAY }]),
    ).rejects.toThrow();

    expect(proxy.pipes).toHaveLength(1);
    expect((await driver.read(['key'], false))[0].value).toBe('old');
  });

  describe('a value over the item limit', () => {
    const server = useServer(() => startMemcached(1, ['-I', '512k']));
    const command = (line) => memcachedCommand(server().ports[0], line);
    const partsOf = async (prefix) =>
      (await itemsOn(server().ports[0])).filter(
        ({ key }) => key.startsWith(prefix) && key.includes('{'),
      );

    async function stored() {
      const prefix = randomUUID();
      const compute = jest.fn(async () => randomBytes(800_000).toString('hex'));
      const store = open(server().addresses, { prefix, compress: false });
      const handle = memoize(compute, { name: 'f', store, ttl: 60_000, onError: 'throw' });
      const value = await handle();
      expect(await handle()).toBe(value);
      return { prefix, compute, handle, parts: await partsOf(prefix) };
    }

    test.each([
      ['missing', (key) => `delete ${key}`],
      ['of another value', (key) => `set ${key} 8 60 5\r\nother`],
    ])('is a miss, and replaced, if a part is %s', async (_, damage) => {
      const { prefix, compute, handle, parts } = await stored();
      await command(damage(parts[1].key));

      expect(await handle()).toBe(await compute.mock.results.at(-1).value);
      expect(await handle()).toHaveLength(1_600_000);
      expect(compute).toHaveBeenCalledTimes(2);
      expect(await partsOf(prefix)).toHaveLength(4);
    });

    test('has parts that last as long as it does, and go with it', async () => {
      const { prefix, handle, parts } = await stored();
      const daysLeft = ({ expiry }) => Math.round((expiry * 1_000 - Date.now()) / DAY);
      expect(parts.map(daysLeft).map(Math.abs)).toEqual([0, 0, 0, 0]);

      await handle.touch([], { ttl: 40 * DAY });
      expect((await partsOf(prefix)).map(daysLeft)).toEqual([40, 40, 40, 40]);
      await handle.refresh();
      expect(await partsOf(prefix)).toHaveLength(4);
      await handle.delete();
      expect(await partsOf(prefix)).toEqual([]);
    });
  });

  test.each([DAY, -DAY])(
    'a clock that is off by %d ms shifts a lifetime by seconds',
    async (skew) => {
      const { addresses } = await startOne();
      const right = driverOf(open(addresses));
      await right.write([{ op: 'set', key: 'right', value: 'value', ttl: 600_000 }]);

      const now = Date.now;
      const clock = jest.spyOn(Date, 'now').mockImplementation(() => now() + skew);
      const wrong = driverOf(open(addresses));
      await wrong.write([{ op: 'set', key: 'wrong', value: 'value', ttl: 600_000 }]);
      const items = [
        ...(await wrong.read(['right'], true)),
        ...(await right.read(['right'], true)),
      ];
      clock.mockRestore();
      items.push(...(await right.read(['wrong'], true)));

      for (const { ttl } of items) expect(Math.abs(ttl - 600_000)).toBeLessThan(15_000);
    },
  );

  test('a reset takes an entry that has expired only by its own clock', async () => {
    const { addresses } = await startOne();
    const prefix = randomUUID();
    let runs = 0;
    const [slow, fast] = [0, 1].map(() =>
      memoize(async () => ++runs, { name: 'f', store: open(addresses, { prefix }), ttl: 30_000 }),
    );
    await Promise.all([slow(), fast()]);

    const [wall, steady] = [Date.now, performance.now.bind(performance)];
    jest.spyOn(Date, 'now').mockImplementation(() => wall() + 30_000);
    jest.spyOn(performance, 'now').mockImplementation(() => steady() + 30_000);
    expect(await fast.has()).toBe(false);
    await fast.delete();
    jest.restoreAllMocks();

    expect(await slow()).toBe(2);
  });

  test('a server without CAS is refused, with the remedy', async () => {
    const driver = driverOf(open((await startOne('-C')).addresses));
    const set = () => driver.write([{ op: 'set', key: 'key', value: 'value', ttl: DAY }]);

    await expect(set().then(set)).rejects.toThrow('without -C');
  });
});

describe('ketama', () => {
  const keys = Array.from({ length: 10_000 }, (_, index) => `key ${index}`);
  const placed = (weights) => keys.map(ketama(new Map(Object.entries(weights))));
  const share = (places, server) => places.filter((place) => place === server).length / keys.length;

  test('shares keys out by weight, whatever the order of the servers', () => {
    const places = placed({ 'a:1': 1, 'b:1': 1, 'c:1': 2 });

    expect(share(places, 'a:1')).toBeCloseTo(0.25, 1);
    expect(share(places, 'c:1')).toBeCloseTo(0.5, 1);
    expect(placed({ 'c:1': 2, 'b:1': 1, 'a:1': 1 })).toEqual(places);
  });

  test('moves keys only to a server that is added', () => {
    const before = placed({ 'a:1': 1, 'b:1': 2 });
    const after = placed({ 'a:1': 1, 'b:1': 2, 'c:1': 1 });

    expect(new Set(after.filter((place, at) => place !== before[at]))).toEqual(new Set(['c:1']));
  });
});

test.each([
  [undefined, 'servers'],
  [{ servers: [] }, 'at least one'],
  [{ servers: 'host:1' }, 'at least one'],
  [{ servers: ['host'] }, 'host:port'],
  [{ servers: ['host:70000'] }, 'host:port'],
  [{ servers: ['[::1]:1'] }, 'IPv4'],
  [{ servers: [null] }, 'host:port'],
  [{ servers: ['host:1', { address: 'host:1' }] }, 'once'],
  [{ servers: [{ address: 'host:1', weight: 0.5 }] }, 'whole number'],
  [{ servers: ['host:1'], locate: 'ketama' }, 'function'],
  [{ servers: ['host:1'], tls: true }, 'tls.connect'],
  [{ servers: ['host:1'], prefx: 'a' }, 'prefx'],
  [{ server: ['host:1'] }, 'Did you mean `servers`'],
])('memcachedStore refuses %j', (options, hint) => {
  const expected = { code: 'INVALID_OPTION', message: expect.stringContaining(hint) };
  expect(() => memcachedStore(options)).toThrow(expect.objectContaining(expected));
});
