// Servers and clients that do what their own manuals say, in ways that a store has to allow for.
import { randomUUID } from 'node:crypto';
import { redisStore } from 'memofold/stores/redis';
import { createClientPool } from 'redis';
import { createClientPool as createClientPool5 } from 'redis5';
import { until } from '../../support/processes';
import {
  describeWith,
  HOST,
  redisCli,
  startRedis,
  startRedisCluster,
  useServer,
} from '../../support/servers';
import { FRONTS, keysUpTo, RESETS } from './fronts';
import { cleanups, open } from './open-redis';

describeWith('redis', 'one Redis', () => {
  const server = useServer(() => startRedis(['--maxmemory-policy', 'noeviction']));
  const cli = (...command: string[]) => redisCli(server().port, ...command);
  const storeOn = async (clientOptions?, storeOptions?) =>
    (await open('ioredis', [server().port], clientOptions, storeOptions)).store;

  const makeRoom = () => cli('CONFIG', 'SET', 'maxmemory', '0');
  async function runOutOfMemory() {
    cleanups.push(makeRoom);
    await cli('CONFIG', 'SET', 'maxmemory', '1');
    expect(await cli('SET', 'probe', '1')).toMatch(/^OOM/);
  }

  describe.each(FRONTS)('through %s', (_, frontOn) => {
    test.each(RESETS)('at maxmemory, a reset of %s takes effect among misses', async (_, reset) => {
      const front = frontOn(await storeOn());
      await front.get('key');
      await runOutOfMemory();
      await cli('SCRIPT', 'FLUSH');
      front.source = 'new';
      await Promise.all([...keysUpTo(5).map(front.get), reset(front)]);

      expect(await front.get('key')).toBe('key:new');
    });

    test('at maxmemory, resetTag beats a run that names its tag only at its end', async () => {
      const options = { prefix: randomUUID() };
      const slow = frontOn(await storeOn({}, options), { hasLateTags: true });
      const other = frontOn(await storeOn({}, options));
      const { promise, resolve } = withResolvers();
      slow.source = promise;
      const answer = slow.get('key');
      await until(() => slow.runs);
      await runOutOfMemory();
      await other.resetTag('tag');
      await makeRoom();
      resolve('old');

      expect([await answer, await other.has('key')]).toEqual(['key:old', false]);
    });

    test.each(['in turn', 'at once'])('at maxmemory, ten misses %s cost no hit', async (how) => {
      const store = await storeOn();
      const front = frontOn(store);
      await front.get('key');
      await runOutOfMemory();
      front.source = 'new';
      if (how === 'at once') await Promise.all(keysUpTo(10).map(front.get));
      else for (const key of keysUpTo(10)) await front.get(key);

      expect([await front.get('key'), store.breaker.state]).toEqual(['key:old', 'closed']);
      expect(front.faults[0].message).toContain('OOM');
    });

    test('a server that refuses deletes too still gives its hits', async () => {
      const store = await storeOn({}, { circuitBreaker: { errorThreshold: 1 } });
      const front = frontOn(store);
      await front.get('key');
      cleanups.push(() => cli('CONFIG', 'SET', 'min-replicas-to-write', '0'));
      await cli('CONFIG', 'SET', 'min-replicas-to-write', '1');
      front.source = 'new';
      await Promise.all(keysUpTo(10).map(front.get));
      await expect(front.reset('key')).rejects.toThrow('NOREPLICAS');

      expect([store.breaker.state, await front.get('key')]).toEqual(['closed', 'key:old']);
    });

    test("the channel takes no keyPrefix, so an ACL must allow it by the store's prefix", async () => {
      async function resetAs(channels: string) {
        const username = randomUUID();
        await cli(
          'ACL',
          'SETUSER',
          username,
          ...`on nopass +@all ~app:* resetchannels ${channels}`.split(' '),
        );
        const login = { username, password: 'any', keyPrefix: 'app:' };
        const front = frontOn(await storeOn(login, { prefix: 'shop' }));
        await front.get('key');
        await front.reset('key');
        return front.has('key');
      }

      await expect(resetAs('&app:*')).rejects.toThrow('NOPERM');
      expect(await resetAs('&shop:resets')).toBe(false);
    });

    test('foreign keys slow a reset of everything, but not resetTag or another database', async () => {
      await cli('EVAL', "for i = 1, 20000 do redis.call('SET', 'foreign' .. i, '') end", '0');
      cleanups.push(() => cli('FLUSHALL'));
      async function scansOf(db: number, reset) {
        const front = frontOn(await storeOn({ db }));
        await front.get('key');
        await cli('CONFIG', 'RESETSTAT');
        await reset(front);
        expect(await front.has('key')).toBe(false);
        return Number(/cmdstat_scan:calls=(\d+)/.exec(await cli('INFO', 'commandstats'))?.[1] ?? 0);
      }

      expect(await scansOf(0, (front) => front.resetAll())).toBeGreaterThan(15);
      expect(await scansOf(0, (front) => front.resetTag('tag'))).toBe(0);
      expect(await scansOf(1, (front) => front.resetAll())).toBe(1);
    });

    test('a tag that a deploy adds reaches older entries only with a new version', async () => {
      const store = await storeOn();
      await frontOn(store, { tags: [] }).get('key');
      const [tagged, versioned] = [frontOn(store), frontOn(store, { version: 2 })];
      tagged.source = versioned.source = 'new';
      await tagged.resetTag('tag');

      expect([await tagged.get('key'), await versioned.get('key')]).toEqual(['key:old', 'key:new']);
    });
  });

  test.each([createClientPool, createClientPool5])('a pool is refused by name', (create) => {
    const pool = create({ socket: { host: HOST, port: server().port } });

    expect(() => redisStore(pool)).toThrow(/got a pool.* Pass what createClient/);
  });

  test('so is a client with the callbacks of node-redis 3', () => {
    const client = { duplicate() {}, sendCommand() {}, listeners: () => [], on() {} };

    expect(() => redisStore(client as never)).toThrow(/version of node-redis that it cannot use/);
  });
});

function withResolvers() {
  let resolve!: (value: string) => void;
  return { promise: new Promise<string>((given) => (resolve = given)), resolve };
}

describeWith('redis', 'a Cluster with enableAutoPipelining', () => {
  const cluster = useServer(startRedisCluster);

  describe.each(['ioredis54', 'ioredis58', 'iovalkey', 'ioredis5', 'ioredis'])('on %s', (name) => {
    test.each(FRONTS)(
      "takes concurrent writes and resets through %s, and the user's too",
      async (_, frontOn) => {
        await Promise.all(cluster().ports.map((port) => redisCli(port, 'SCRIPT', 'FLUSH')));
        const options = { enableAutoPipelining: true, keyPrefix: 'app:' };
        const { client, store } = await open(name, cluster().ports, options);
        const front = frontOn(store);
        const keys = keysUpTo(40);
        const all = (work) => Promise.all(keys.map(work));

        await all((key) => Promise.all([front.get(key), client.set(key, 'own')]));
        expect(await all(front.has)).not.toContain(false);
        await all((key) => Promise.all([front.reset(key), client.get(key)]));
        expect(await all(front.has)).not.toContain(true);
        await all(front.get);
        await Promise.all([front.resetTag('tag'), front.resetAll()]);
        expect([await all(front.has), front.faults]).toEqual([keys.map(() => false), []]);
      },
    );
  });
});
