import { randomUUID } from 'node:crypto';
import KeyvRedis, { createKeyv } from '@keyv/redis';
import Keyv from 'keyv';
import { keyvStore } from 'memofold/stores';
import { storeContract } from 'memofold/testing';
import { until } from '../../support/processes';
import { describeIfInstalled, tool } from '../../support/processes/sqlite-bindings';
import { describeWith, HOST, redisCli, startRedis, useServer } from '../../support/servers';
import { FRONTS, keysUpTo, RESETS, type Front } from './fronts';

const timeout = 20_000;

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

async function fill(front: Front, keys: string[]) {
  for (const key of keys) await front.get(key);
}

async function heldOf(front: Front, keys: string[]) {
  const held = await Promise.all(keys.map((key) => front.has(key)));
  return keys.filter((_, index) => held[index]);
}

/** Lists as Keyv's SQL adapters do: ten rows a query, by their offset. */
function offsetAdapter() {
  const rows = new Map<string, string>();
  return {
    opts: { dialect: 'sqlite' },
    get: async (key) => rows.get(key),
    set: async (key, value) => void rows.set(key, value),
    delete: async (key) => rows.delete(key),
    clear: async () => rows.clear(),
    async *iterator(namespace?: string) {
      for (let offset = 0; ; offset += 10) {
        const matching = [...rows].filter(([key]) => !namespace || key.startsWith(`${namespace}:`));
        if (offset >= matching.length) return;
        yield* matching.slice(offset, offset + 10);
      }
    },
  };
}

function listsEveryRow(createAdapter) {
  async function rowsOf(adapter) {
    const keys: string[] = [];
    for await (const [key] of adapter.iterator()) keys.push(key);
    return keys;
  }

  describe.each(FRONTS)('through %s', (_, frontOn) => {
    const keys = keysUpTo(250);
    async function filled(options = {}, before?: (keyv) => Promise<unknown>) {
      const adapter = createAdapter();
      const keyv = new Keyv(adapter, options);
      await before?.(keyv);
      const store = keyvStore(keyv, { timeout });
      const front = frontOn(store);
      await fill(front, keys);
      expect(await heldOf(front, keys)).toEqual(keys);
      return { adapter, keyv, store, front };
    }

    test.each([{}, { useKeyPrefix: false }])(
      'clear() removes all 250, with %j',
      async (options) => {
        const { adapter, store } = await filled(options);
        await store.clear();

        expect(await rowsOf(adapter)).toEqual([]);
      },
    );

    test('a reset that lists skips none, though expired rows lie in between', async () => {
      const { front } = await filled({}, (keyv) =>
        Promise.all(keysUpTo(35).map((key) => keyv.set(`a${key}`, 'brief', 1))),
      );
      await front.resetListed();

      expect(await heldOf(front, keys)).toEqual([]);
    });

    test('a reset that lists skips none while another program deletes rows', async () => {
      const others = keysUpTo(8).map((key) => `a${key}`);
      const { adapter, keyv, front } = await filled({}, (keyv) =>
        Promise.all(others.map((key) => keyv.set(key, 'of another'))),
      );
      const iterator = adapter.iterator.bind(adapter);
      adapter.iterator = async function* (namespace) {
        for await (const row of iterator(namespace)) {
          yield row;
          if (others.length > 0) await keyv.delete(others.pop()!);
        }
      };
      await front.resetListed();

      expect([others, await heldOf(front, keys)]).toEqual([[], []]);
    });
  });
}

describe('Keyv on an adapter that pages by offset', () => listsEveryRow(offsetAdapter));

describeIfInstalled(tool('@keyv/sqlite'), 'Keyv on @keyv/sqlite', () => {
  function createAdapter() {
    const { KeyvSqlite } = jest.requireActual(tool('@keyv/sqlite/dist/index.cjs')!);
    const adapter = new KeyvSqlite('sqlite://:memory:');
    cleanups.push(() => adapter.disconnect());
    return adapter;
  }

  listsEveryRow(createAdapter);
  for (const { name, run } of storeContract((o) => keyvStore(new Keyv(createAdapter()), o))) {
    test(name, run);
  }
});

test('Keyv on a Map lists its keys beside values that are not JSON', async () => {
  const map = new Map<unknown, unknown>([
    ['keyv:foreign', 'not JSON'],
    [7, 7],
  ]);
  const store = keyvStore(new Keyv(map));
  await FRONTS[0][1](store).get('key');
  await store.clear();

  expect([...map.keys()]).toEqual(['keyv:foreign', 7]);
});

test('any number of stores add one listener to a Keyv', () => {
  const keyv = new Keyv();
  for (let count = 0; count < 5; count++) keyvStore(keyv);

  expect(keyv.listeners('error')).toHaveLength(1);
});

describeWith('redis', 'Keyv on @keyv/redis', () => {
  const server = useServer(startRedis);
  const cli = (...command: string[]) => redisCli(server().port, ...command);
  const url = () => `redis://${HOST}:${server().port}`;

  async function connected(keyv) {
    cleanups.push(() => keyv.store.disconnect(true));
    await keyv.store.getClient();
    return keyv;
  }

  const withoutQueue = (options = {}) => {
    const socket = { reconnectStrategy: () => 20 };
    const adapter = new KeyvRedis({ url: url(), disableOfflineQueue: true, socket });
    return connected(new Keyv(adapter, { namespace: randomUUID(), ...options }));
  };

  describe.each(FRONTS)('through %s', (_, frontOn) => {
    test.each([{}, { emitErrors: false }])(
      'every reset rejects while Redis is down, with disableOfflineQueue and %j',
      async (options) => {
        const keyv = await withoutQueue(options);
        const store = keyvStore(keyv, { timeout, circuitBreaker: false });
        const front = frontOn(store);
        await front.get('key');
        await server().kill();
        try {
          await until(() => !keyv.store.client.isReady);
          for (const reset of [...RESETS.map(([, reset]) => reset), () => store.clear()]) {
            await expect(reset(front)).rejects.toMatchObject({ code: 'STORE_FAILED' });
          }
          front.source = 'new';
          expect(await front.get('key')).toBe('key:new');
          expect(front.faults[0]).toMatchObject({ code: 'STORE_FAILED' });
        } finally {
          await server().restart();
        }
        await until(() => keyv.store.client.isReady);
        await expect(front.reset('key')).resolves.not.toBe(true);
      },
    );

    test('a write that Redis refused is reported, though the adapter resolves', async () => {
      const front = frontOn(keyvStore(await withoutQueue(), { timeout }));
      await cli('CONFIG', 'SET', 'maxmemory', '1');
      cleanups.push(() => cli('CONFIG', 'SET', 'maxmemory', '0'));

      expect(await front.get('key')).toBe('key:old');
      expect(front.faults[0].message).toContain('OOM');
    });

    test('with no namespace, it lists and clears beside keys that are not JSON', async () => {
      await cli('FLUSHALL');
      await cli('MSET', 'session', 'not JSON', 'other::key', '{');
      const keyv = await connected(createKeyv(url()));
      const store = keyvStore(keyv, { timeout });
      const front = frontOn(store);
      const keys = ['plain', 'std::vector'];
      await fill(front, keys);
      await front.resetListed();
      expect(await heldOf(front, keys)).toEqual([]);

      await fill(front, keys);
      await store.clear();
      expect((await cli('KEYS', '*')).split('\n').sort()).toEqual(['other::key', 'session']);
      expect(keyv.store.noNamespaceAffectsAll).toBe(false);
    });
  });

  test.each([
    ['no namespace', () => createKeyv(url())],
    ['a namespace', () => new Keyv(new KeyvRedis(url()), { namespace: 'app' })],
  ])('passes the contract with %s', async (_, create) => {
    const keyv = await connected(create());
    for (const { run } of storeContract((options) => keyvStore(keyv, options))) await run();
  });
});
