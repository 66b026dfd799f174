import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { BACKENDS, connect, describeWith, useServer } from '../support/servers';
import { createFleet, deferred, eventually, isCommit, tick } from '../support/simulated-fleet';

const FRONTS = {
  memoize: (store, compute, onError, tags?) =>
    memoize(compute, { name: 'f', store, onError, tags: tags && (() => tags) }),
  createCache(store, compute, onError, tags?) {
    const cache = createCache({ store, onError });
    return (key) => cache.fetch(key, (entry) => ((entry.tags = tags), compute(key)));
  },
};

const range = (length: number, from = 0) => Array.from({ length }, (_, at) => from + at);

function block(ms: number) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

function setUp(
  front: string,
  store,
  compute: (key: number) => unknown = (key) => key,
  tags?: string[],
) {
  const seen = { runs: 0, faults: [] as string[] };
  const get = FRONTS[front](
    store,
    async (key) => (seen.runs++, compute(key)),
    (error) => seen.faults.push(error.code),
    tags,
  );
  return { seen, getAll: (keys: number[]) => Promise.all(keys.map((key) => get(key))) };
}

describe.each(Object.keys(FRONTS))('%s', (front) => {
  describe('on a simulated server', () => {
    beforeEach(() => jest.useFakeTimers());
    afterEach(() => jest.useRealTimers());

    /** A server that answers one request at a time, each in `ms`. */
    function slowLink(ms: number, options = {}) {
      const link = createFleet().connect(options);
      let last: Promise<unknown> = Promise.resolve();
      link.wire = (_, send) =>
        (last = last.then(() => new Promise((resolve) => setTimeout(resolve, ms))).then(send));
      return link;
    }

    test('100 misses make at most 10 requests, and 100 hits one', async () => {
      const link = slowLink(1);
      const { getAll, seen } = setUp(front, link.store);
      expect(await eventually(getAll(range(100)))).toEqual(range(100));
      // The first misses of a space also make its markers.
      expect(link.requests.splice(0).length).toBeLessThanOrEqual(10);
      await eventually(getAll(range(100, 100)));
      expect(link.requests.splice(0)).toHaveLength(5);
      expect(await eventually(getAll(range(100)))).toEqual(range(100));
      expect(link.requests).toHaveLength(1);
      expect(seen).toEqual({ runs: 200, faults: [] });
    });

    test('a burst that queues for longer than a lease lasts is stored whole', async () => {
      const link = slowLink(230);
      const { getAll, seen } = setUp(front, link.store);
      await eventually(getAll(range(9_500)), 120_000, 230);
      await eventually(getAll(range(9_500)), 120_000, 230);
      expect(seen).toEqual({ runs: 9_500, faults: [] });
    });

    test('a burst that outlasts the first reset log is stored with its tags', async () => {
      const link = slowLink(20, { leaseTtl: 840, timeout: 90 });
      const { getAll } = setUp(front, link.store, undefined, ['late']);
      await eventually(getAll(range(15_000)), 20_000, 20);
      const commits = link.requests.filter(isCommit).flatMap((request) => request['changes']);
      expect(commits.filter(({ value }) => value.includes('"format"')).length).toBe(15_000);
    });

    test('a commit goes ahead of the reads that are queued', async () => {
      const link = slowLink(10);
      const gate = deferred();
      const { getAll } = setUp(front, link.store, (key) => (key < 0 ? gate.promise : key));
      const slow = getAll([-1]);
      await tick(200);
      link.requests.length = 0;
      const burst = getAll(range(8_000));
      await tick();
      gate.resolve();
      await eventually(slow);
      expect(link.requests.findIndex(isCommit)).toBeLessThan(12);
      await eventually(burst, 60_000, 100);
    });

    test('a frozen server costs every queued call one timeout', async () => {
      const link = createFleet().connect();
      link.freeze();
      const { getAll } = setUp(front, link.store);
      expect(await eventually(getAll(range(5_000)), 1_050, 50)).toEqual(range(5_000));
      expect(link.requests.length).toBeLessThanOrEqual(4);
    });
  });
});

for (const backend of [BACKENDS.redis, BACKENDS.memcached, BACKENDS.postgres]) {
  describeWith(backend.software, backend.title, () => {
    const server = useServer(backend.start);
    let connection;
    let count = 0;
    const open = () => connection.store({ prefix: `load${count++}` });
    beforeAll(async () => void (connection = await connect(server().target)));
    afterAll(() => connection.end());

    describe.each(Object.keys(FRONTS))('%s, with default options', (front) => {
      test('stores 20,000 cold keys at once', async () => {
        const store = open();
        const { getAll, seen } = setUp(front, store);
        await getAll(range(20_000));
        expect(await getAll(range(20_000))).toEqual(range(20_000));
        expect(seen).toEqual({ runs: 20_000, faults: [] });
        expect(store.breaker.state).toBe('closed');
      }, 120_000);

      test('takes a busy thread for no timeout', async () => {
        const store = open();
        const { getAll, seen } = setUp(front, store, (key) => (block(10), key));
        await getAll(range(150));
        const hits = getAll(range(150));
        await new Promise(setImmediate);
        const more = getAll(range(150));
        for (let job = 0; job < 300; job++) await Promise.resolve();
        block(1_020);
        expect([await hits, await more]).toEqual([range(150), range(150)]);
        expect(seen).toEqual({ runs: 150, faults: [] });
        expect(store.breaker.state).toBe('closed');
      });
    });
  });
}
