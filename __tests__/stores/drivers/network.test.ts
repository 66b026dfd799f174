import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { until, useProcesses } from '../../support/processes';
import { BACKENDS, describeWith, Proxy, REDIS_PACKAGES, useServer } from '../../support/servers';

const spawn = useProcesses(join(__dirname, 'member.ts'));

const { redis, memcached, postgres } = BACKENDS;

for (const [{ software, title, start }, clients] of [
  [redis, REDIS_PACKAGES],
  [memcached, ['memcached']],
  [postgres, ['pg']],
] as const) {
  describeWith(software, `the network to ${title}`, () => {
    const server = useServer(start);

    describe.each(clients)('through %s', (client) => {
      // The reader reaches the server through a proxy, and the resetter directly.
      let proxy: Proxy, reader, resetter;

      beforeAll(async () => {
        const [port] = server().target.ports;
        proxy = await Proxy.start(port);
        [[reader], [resetter]] = await Promise.all([
          spawn(1, { client, ports: [proxy.port] }),
          spawn(1, { client, ports: [port] }),
        ]);
      });
      afterAll(() => Promise.all([reader.kill(), resetter.kill(), proxy.stop()]));

      async function setUp(timeout: number, options = {}) {
        const storeOptions = { prefix: randomUUID(), circuitBreaker: false };
        await reader.call('setUp', { ...storeOptions, timeout }, options);
        await resetter.call('setUp', { ...storeOptions, timeout: 20_000 });
        await resetter.call('get', 'key');
      }

      /** Whether the reader answers without asking the server for the entry. */
      async function isLocal() {
        const asked = () => proxy.pipes.flatMap(({ sent }) => sent.match(/:e:/g) ?? []).length;
        const before = asked();
        await reader.call('get', 'key');
        return asked() === before;
      }

      test('a hit is one round trip', async () => {
        await setUp(20_000);
        await reader.call('get', 'key');
        const before = proxy.roundTrips;
        for (let hit = 0; hit < 10; hit++) expect(await reader.call('get', 'key')).toBe('key:old');

        expect(proxy.roundTrips - before).toBe(10);
        expect(await reader.call('runs')).toBe(0);
      });

      if (software === 'memcached') return;

      test.each([
        ['is cut', (pipe) => pipe.cut()],
        ['goes silent', (pipe) => (pipe.isSilent = true)],
      ])('a local copy goes when the subscription %s before a reset', async (_, disturb) => {
        const timeout = 300;
        await setUp(timeout, { localTtl: 600_000 });
        await until(async () => (await isLocal()) && proxy.subscriptions.length === 1);
        // No new subscription gets through, so the reset's message cannot arrive.
        let reconnect;
        const blocked = new Promise((resolve) => (reconnect = resolve));
        proxy.onRequest = (text) => /subscribe|LISTEN/i.test(text) && blocked;
        proxy.subscriptions.forEach(disturb);
        await reader.call('setSource', 'new');
        await resetter.call('handle', 'reset', 'key');

        await until(
          async () => (await reader.call('get', 'key')) === 'key:new',
          3 * timeout + 2_500,
        );
        expect(await isLocal()).toBe(false);
        expect(await reader.call('faults')).not.toEqual([]);

        reconnect();
        await until(async () => (await isLocal()) && proxy.subscriptions.length === 1);
        await reader.call('closeStore');
        await until(() => proxy.subscriptions.length === 0);
      });
    });
  });
}
