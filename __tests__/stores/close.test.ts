import { createCache } from 'memofold/cache';
import { memoryStore, tiered } from 'memofold/stores';
import { watched } from '../middleware/source/support';
import { BACKENDS, connect, describeWith, useServer } from '../support/servers';
import { createFleet, deferred, eventually, isCommit, tick } from '../support/simulated-fleet';
import type { Request } from '../support/simulated-fleet';
import { FRONTS } from './fronts';

const takesLease = (request: Request) =>
  request.type === 'write' && request.changes.some(({ key }) => key.includes(':e:'));

const never = () => deferred().promise;

describe.each(FRONTS)('$title', ({ wrap }) => {
  const on = (store, fn, options = {}) => wrap(fn, { name: 'f', store, onError() {}, ...options });

  describe('on a simulated server', () => {
    let fleet: ReturnType<typeof createFleet>;
    let link: ReturnType<typeof fleet.connect>;
    beforeEach(() => {
      jest.useFakeTimers();
      fleet = createFleet();
      link = fleet.connect();
    });
    afterEach(() => jest.useRealTimers());

    /** What another process gets, without any time passing. */
    async function elsewhere(options = {}) {
      const answer = watched(on(fleet.connect().store, async () => 'other', options)(1));
      await tick();
      return answer.value;
    }

    test('close() frees a lease and stops renewing it, and the run still answers', async () => {
      const run = deferred<string>();
      const answer = on(link.store, () => run.promise)(1);
      await tick();
      await link.store.close();
      expect(jest.getTimerCount()).toBe(0);
      expect(await elsewhere()).toBe('other');
      run.resolve('late');
      expect(await eventually(answer)).toBe('late');
      expect(await elsewhere()).toBe('other');
    });

    test.each(['request', 'reply'] as const)('and one whose %s is on its way', async (where) => {
      const taking = link.hold(takesLease, where);
      void on(link.store, never)(1);
      await tick();
      expect(taking.isReached).toBe(true);
      const closing = link.store.close();
      await tick();
      taking.release();
      await closing;
      expect(await elsewhere()).toBe('other');
    });

    test('and one whose commit has failed', async () => {
      const commit = link.hold(isCommit, 'request');
      const answer = on(link.store, async () => 'mine')(1);
      await tick();
      commit.fail(new Error('lost'));
      await answer;
      await link.store.close();
      expect(await elsewhere()).toBe('other');
    });

    test('close() leaves the old value of a refresh, for another process to replace', async () => {
      const options = { ttl: 1_000, stampede: { staleWhileRevalidate: 60_000, beta: 0 } };
      await on(link.store, async () => 'old', options)(1);
      await tick(2_000);
      expect(await on(link.store, never, options)(1)).toBe('old');
      await tick();
      await link.store.close();
      expect([await elsewhere(options), await elsewhere(options)]).toEqual(['old', 'other']);
    });

    test('close() leaves alone a lease that another process has taken over', async () => {
      void on(link.store, never)(1);
      await tick();
      const run = deferred<string>();
      const refreshing = on(fleet.connect().store, () => run.promise).refresh(1);
      await tick();
      await link.store.close();
      run.resolve('theirs');
      await refreshing;
      expect(await elsewhere()).toBe('theirs');
    });

    test('close() ends though the server is frozen', async () => {
      void on(link.store, never)(1);
      await tick();
      link.freeze();
      await eventually(link.store.close(), 1_100, 50);
    });

    test.each([
      ['one store', (store) => store],
      ['tiers', (store) => tiered([memoryStore(), store])],
    ])('close({ wait }) on %s ends as soon as a pending run is stored', async (_, wrapStore) => {
      const [store, run] = [wrapStore(link.store), deferred<string>()];
      void on(store, () => run.promise, { onError: 'throw' })(1);
      const closing = watched(store.close({ wait: 60_000 }).then(() => 'closed'));
      await tick(20_000);
      expect(closing).toEqual({});
      run.resolve('mine');
      await tick();
      expect([closing.value, await elsewhere()]).toEqual(['closed', 'mine']);
    });

    test('it waits for a refresh in the background that a pending call leads to', async () => {
      const options = { ttl: 1_000, stampede: { staleWhileRevalidate: 60_000, beta: 0 } };
      await on(link.store, async () => 'old', options)(1);
      await tick(2_000);
      void on(link.store, () => new Promise((done) => setTimeout(done, 500, 'new')), options)(1);
      await eventually(link.store.close({ wait: Infinity }), 600);
      expect(await elsewhere(options)).toBe('new');
    });

    test('it waits for the second try of a commit', async () => {
      const commit = link.hold(isCommit, 'request');
      const answer = on(link.store, async () => 'mine')(1);
      await tick();
      commit.fail(new Error('lost'));
      await answer;
      await eventually(link.store.close({ wait: 60_000 }), 100);
      expect(await elsewhere()).toBe('mine');
    });

    test('it waits for writes and resets that nobody awaits', async () => {
      const get = on(link.store, never, { onError: 'throw', tags: (value) => [value] });
      link.wire = (_, send) => new Promise((resolve) => setTimeout(resolve, 10)).then(send);
      const changes = [get.reset(), get.warm([1], 'warmed'), link.store.resetTag('unused')];
      await eventually(link.store.close({ wait: 60_000 }), 1_000);
      await Promise.all(changes);
      expect(await elsewhere()).toBe('warmed');
    });

    test('it waits no longer than it is told to, and then frees the lease', async () => {
      void on(link.store, never)(1);
      const closing = watched(link.store.close({ wait: 700 }).then(() => 'closed'));
      await tick(699);
      expect(closing).toEqual({});
      await tick(1);
      expect([closing.value, await elsewhere()]).toEqual(['closed', 'other']);
    });
  });

  for (const { software, title, start } of [
    BACKENDS.redis,
    BACKENDS.memcached,
    BACKENDS.postgres,
  ]) {
    describeWith(software, title, () => {
      const server = useServer(start);

      test('close() frees more leases than one request holds', async () => {
        const connection = await connect(server().target);
        const open = () => connection.store({ leaseTtl: 600_000, timeout: 30_000 });
        const keys = Array.from({ length: 600 }, (_, key) => key);
        const [store, allRun] = [open(), deferred()];
        let runs = 0;
        const leaving = on(store, () => (++runs === keys.length && allRun.resolve(), never()));
        keys.forEach((key) => void leaving(key));
        await allRun.promise;
        await store.close();
        const staying = on(open(), async (key) => key, { onError: 'throw' });
        expect(await Promise.all(keys.map((key) => staying(key)))).toEqual(keys);
        await connection.end();
      }, 30_000);
    });
  }
});

test.each([{ wait: -1 }, { wait: '5s' }, { timeout: 100 }])('close(%p) is refused', async (bad) => {
  const store = memoryStore();
  await expect(store.close(bad as never)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  await createCache({ store }).write('still', 'open');
});

test.each(['SIGTERM', 0, null, new AbortController()])(
  'close still serves as a callback that is given %p',
  async (given) => {
    const store = memoryStore();
    const listener: (event: typeof given) => unknown = store.close;
    await listener(given);
    // Jest and Mocha pass `done` to a hook that has a parameter.
    expect(listener).toHaveLength(0);
    const writing = createCache({ store }).write('now', 'closed');
    await expect(writing).rejects.toMatchObject({ code: 'STORE_CLOSED' });
  },
);
