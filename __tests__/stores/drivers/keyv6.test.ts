// Keyv 6 is no dev dependency, because it asks for a newer Node. The release checks install it.
import KeyvRedis5 from '@keyv/redis';
import { keyvStore } from 'memofold/stores';
import { storeContract } from 'memofold/testing';
import { describeIfInstalled, tool } from '../../support/processes/sqlite-bindings';
import { describeWith, HOST, startRedis, useServer } from '../../support/servers';
import { FRONTS, keysUpTo } from './fronts';

const timeout = 20_000;
const load = (name: string) => jest.requireActual(tool(`${name}/dist/index.cjs`)!);
const keyvOn = (store: unknown, options = {}) => new (load('keyv').Keyv)({ store, ...options });

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0)) await cleanup();
});

function worksOn(createAdapter: () => { disconnect?(): unknown } | Map<unknown, unknown>) {
  describe.each([undefined, 'app'])('with the namespace %s', (namespace) => {
    function create() {
      const keyv = keyvOn(createAdapter(), { namespace });
      cleanups.push(() => keyv.disconnect());
      return keyv;
    }

    test.each(FRONTS)(
      'clear() and a reset that lists reach every key, through %s',
      async (_, on) => {
        const keyv = create();
        await keyv.set('other', 'kept');
        const store = keyvStore(keyv, { timeout });
        const front = on(store);
        const keys = [...keysUpTo(30), 'std::vector'];
        const countHeld = async () =>
          (await Promise.all(keys.map((key) => front.has(key)))).filter(Boolean).length;

        for (const empty of [() => front.resetListed(), () => store.clear()]) {
          for (const key of keys) await front.get(key);
          expect(await countHeld()).toBe(keys.length);
          await empty();
          expect(await countHeld()).toBe(0);
        }
        expect([await keyv.get('other'), front.faults]).toEqual(['kept', []]);
      },
    );

    test('it passes the contract', async () => {
      const keyv = create();
      for (const { run } of storeContract((options) => keyvStore(keyv, options))) await run();
    });
  });
}

describeIfInstalled(tool('keyv'), 'Keyv 6', () => {
  describe('on a Map', () => worksOn(() => new Map()));

  describe('on the @keyv/sqlite of Keyv 5', () =>
    worksOn(() => new (load('@keyv/sqlite').KeyvSqlite)('sqlite://:memory:')));

  describeWith('redis', 'on Redis', () => {
    const server = useServer(startRedis);
    const url = () => `redis://${HOST}:${server().port}`;
    describe('with @keyv/redis 6', () => worksOn(() => new (load('@keyv/redis').default)(url())));
    describe('with @keyv/redis 5', () => worksOn(() => new KeyvRedis5(url())));
  });

  test('a backend that cannot list its keys says so', async () => {
    const rows = new Map();
    const methods = ['get', 'set', 'delete', 'has', 'clear'];
    const backend = Object.fromEntries(methods.map((name) => [name, rows[name].bind(rows)]));

    await expect(keyvStore(keyvOn(backend)).clear()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  });

  test("an entry without ttl does not take the instance's", async () => {
    const keyv = keyvOn(new Map(), { ttl: 1_000 });
    const front = FRONTS[0][1](keyvStore(keyv));
    await front.get('key');
    const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 2_000);
    cleanups.push(() => now.mockRestore());

    expect(await front.has('key')).toBe(true);
  });

  test('one that cuts text out of keys is refused', () => {
    expect(() => keyvStore(keyvOn(new Map(), { sanitize: { keys: true } }))).toThrow(
      expect.objectContaining({
        code: 'INVALID_ARGUMENT',
        message: expect.stringMatching(/sanitize/),
      }),
    );
  });
});
