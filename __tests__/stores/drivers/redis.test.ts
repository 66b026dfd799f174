import { randomUUID } from 'node:crypto';
import { memoize } from 'memofold';
import { redisStore } from 'memofold/stores/redis';
import { createClient, createClientPool, createSentinel, RESP_TYPES } from 'redis';
import { storeContract } from 'memofold/testing';
import { driverOf } from '../../support/driver-of';
import { until } from '../../support/processes';
import {
  describeWith,
  HOST,
  Proxy,
  redisCli,
  REDIS_PACKAGES,
  startRedis,
  startRedisCluster,
  useServer,
} from '../../support/servers';
import { cleanups, open } from './open-redis';

function counterOn(store) {
  let runs = 0;
  return memoize(async () => ++runs, { name: 'count', store, onError: 'throw' });
}

async function passesContract(client) {
  const checks = storeContract((options) => redisStore(client, options));
  for (const { name, run } of checks) if (!/3 MB|not early/.test(name)) await run();
}

describeWith('redis', 'redisStore', () => {
  const server = useServer(startRedis);
  const cli = (...command: string[]) => redisCli(server().port, ...command);

  test.each([
    ['ioredis', { keyPrefix: 'app[*]:' }],
    ['ioredis5', { keyPrefix: 'app[*]:', enableAutoPipelining: true, stringNumbers: true }],
    ['ioredis', { lazyConnect: true, db: 3 }],
    ['redis', { keyPrefix: 'app[*]:', RESP: 2 }],
    ['redis', { commandOptions: { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } } }],
    ['redis5', { RESP: 3, clientSideCache: { maxEntries: 10 } }],
  ])('passes the contract through %s with %j', async (name, options) => {
    await passesContract((await open(name, [server().port], options)).client);
  });

  test.each(['redis', 'ioredis'])('keeps within the keyPrefix of %s', async (name) => {
    await cli('FLUSHALL');
    const { store } = await open(name, [server().port], { keyPrefix: 'app:' }, { prefix: 'cache' });
    await counterOn(store)();

    for (const key of (await cli('KEYS', '*')).split('\n')) expect(key).toMatch(/^app:cache:/);
    await store.clear();
    expect(await cli('DBSIZE')).toBe('0');
  });

  test('needs only the documented commands, on its own keys and channel', async () => {
    const commands =
      'mget set del type getrange pttl pexpire persist eval evalsha scan publish subscribe';
    const rules = `on nopass ~acl:* resetchannels &acl:* +@connection +info +${commands.replaceAll(' ', ' +')}`;
    await cli('ACL', 'SETUSER', 'cache', ...rules.split(' '));
    await cli('SET', 'acl:foreign', 'kept');
    const login = { username: 'cache', password: 'any' };
    const { store } = await open('ioredis', [server().port], login, { prefix: 'acl' });
    const options = { name: 'f', store, localTtl: 60_000, tags: ['t'], onError: 'throw' as const };
    const handle = memoize(async () => 1, options);

    await handle();
    await handle.touch([]);
    await handle.resetTag('t');
    await handle.reset();
    await store.clear();
    expect(await cli('ACL', 'LOG')).toBe('');
    expect(await cli('KEYS', 'acl:*')).toBe('acl:foreign');
  });

  test.each(REDIS_PACKAGES)('goes on through %s when scripts are forgotten', async (name) => {
    const count = counterOn((await open(name, [server().port])).store);
    await count();
    await cli('SCRIPT', 'FLUSH');
    await count.reset();

    expect([await count(), await count()]).toEqual([2, 2]);
  });

  test('replaces a key of another type that lies in the place of an entry', async () => {
    const count = counterOn((await open('redis', [server().port], {}, { prefix: 'type' })).store);
    await count();
    const key = await cli('KEYS', 'type:*:e:*');
    await cli('DEL', key);
    await cli('LPUSH', key, 'item');

    expect([await count(), await count()]).toEqual([2, 2]);
  });

  test.each(REDIS_PACKAGES)('%s never denies a write whose reply was lost', async (name) => {
    const proxy = await Proxy.start(server().port);
    cleanups.push(() => proxy.stop());
    const driver = driverOf((await open(name, [proxy.port])).store);
    const key = randomUUID();
    await driver.write([{ op: 'set', key, value: 'one', ttl: 60_000 }]);

    proxy.pipes[0].isSilent = true;
    const swap = driver.write([{ op: 'swap', key, stamp: 'one', value: 'two', ttl: 'keep' }]);
    await until(async () => (await cli('GET', key)) === 'two');
    proxy.pipes[0].cut();

    await expect(swap).rejects.toBeDefined();
  });

  test('says that a client must be connected', async () => {
    const store = redisStore(createClient({ socket: { host: HOST, port: server().port } }));

    await expect(counterOn(store)()).rejects.toThrow('Call its connect() first');
  });

  test('leaves the client open, with one listener however many stores use it', async () => {
    const { client } = await open('redis', [server().port]);
    await Promise.all(Array.from({ length: 20 }, () => redisStore(client).close()));

    expect(client.listenerCount('error')).toBe(1);
    expect(await client.ping()).toBe('PONG');
  });

  test('refuses what is no client that it can use', () => {
    const node = { host: HOST, port: server().port };
    const refuses = (client, message) => {
      const expected = { code: 'INVALID_ARGUMENT', message: expect.stringContaining(message) };
      expect(() => redisStore(client)).toThrow(expect.objectContaining(expected));
    };
    refuses(undefined, 'undefined');
    refuses('redis://host', 'createClient');
    refuses(Promise.resolve(), 'awaited');
    refuses(createClientPool({ socket: node }), 'createClient');
    refuses(createSentinel({ name: 'master', sentinelRootNodes: [node] }), 'Sentinel');
  });
});

describeWith('redis', 'redisStore on a Cluster', () => {
  const cluster = useServer(startRedisCluster);

  test.each([
    ['ioredis', { keyPrefix: 'app:', scaleReads: 'all' }],
    ['ioredis5', { keyPrefix: 'app:', enableAutoPipelining: true }],
    ['redis', { keyPrefix: 'app:', minimizeConnections: true }],
  ])('passes the contract through %s with %j', async (name, options) => {
    await passesContract((await open(name, cluster().ports, options)).client);
  });

  test('spreads the entries of one function over the nodes, and clears them all', async () => {
    const { store } = await open('redis', cluster().ports, {}, { prefix: 'spread' });
    const handle = memoize(async (key) => key, { name: '{same}', store, onError: 'throw' });
    await Promise.all(Array.from({ length: 60 }, (_, key) => handle(`{same} ${key}`)));
    const listed = () =>
      Promise.all(cluster().ports.map((p) => redisCli(p, 'KEYS', 'spread*:e:*')));

    expect(await listed()).not.toContain('');
    await store.clear();
    expect(await listed()).toEqual(['', '', '']);
  });
});
