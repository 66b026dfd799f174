import { createCache } from 'memofold/cache';
import { memoryStore, tiered } from 'memofold/stores';
import { watched } from '../middleware/source/support';
import { createFleet, deferred, eventually, isCommit, tick } from '../support/simulated-fleet';
import type { Connection, Request } from '../support/simulated-fleet';
import { FRONTS } from './fronts';
import type { Front } from './fronts';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());
// Some of these make thousands of calls.
jest.setTimeout(60_000);

const range = (length: number, from = 0) => Array.from({ length }, (_, at) => from + at);

const isRenewal = (request: Request) =>
  request.type === 'write' &&
  request.changes.some((change) => change.op === 'swap' && change.value.includes('"lease"'));

function delay(link: Connection, ms: number) {
  link.wire = (_, send) => new Promise((resolve) => setTimeout(resolve, ms)).then(send);
}

const memberOn = ({ wrap }: Front) =>
  function (store, compute: (key: number) => unknown = (key) => key, options = {}) {
    const seen = { runs: 0, faults: [] as string[] };
    const onError = (error) => seen.faults.push(error.code);
    const get = wrap(async (key) => (seen.runs++, compute(key)), {
      ...{ name: 'f', store, onError },
      ...options,
    });
    return { get, seen, getAll: (keys: number[]) => Promise.all(keys.map((key) => get(key))) };
  };

describe('renewals', () => {
  const member = memberOn(FRONTS[0]);

  test('a lease has one under way at most', async () => {
    const link = createFleet().connect({ leaseTtl: 300, timeout: 10_000 });
    void member(link.store, () => deferred().promise).get(1);
    await tick();
    const renewal = link.hold(isRenewal, 'reply');
    await tick(250);
    expect(link.requests.filter(isRenewal)).toHaveLength(1);
    renewal.release();
    await tick(1);
    expect(link.requests.filter(isRenewal)).toHaveLength(2);
  });

  test('a commit goes ahead of those that are queued', async () => {
    const link = createFleet().connect();
    const gate = deferred();
    const { get, getAll } = member(link.store, (key) => (key < 0 ? gate : deferred()).promise);
    const answer = get(-1);
    void getAll(range(6_000));
    await tick();
    delay(link, 100);
    link.requests.length = 0;
    await tick(1_700);
    gate.resolve();
    await eventually(answer, 4_000, 100);
    const after = link.requests.slice(link.requests.findIndex(isCommit));
    expect(after.some(isRenewal)).toBe(true);
  });

  test('one that a commit has made needless is dropped', async () => {
    const link = createFleet().connect();
    const gate = deferred();
    const { getAll, seen } = member(link.store, (key) => gate.promise.then(() => key));
    const answers = getAll(range(4_000));
    await tick();
    delay(link, 100);
    await tick(1_700);
    link.requests.length = 0;
    gate.resolve();
    await eventually(answers, 4_000, 100);
    const firstCommit = link.requests.findIndex(isCommit);
    expect(link.requests.slice(firstCommit).filter(isRenewal)).toEqual([]);
    link.mend();
    await getAll(range(4_000));
    expect(seen).toEqual({ runs: 4_000, faults: [] });
  });

  test('they leave room for a call that their functions wait for', async () => {
    const link = createFleet().connect({ leaseTtl: 1_500, timeout: 10_000 });
    const { get, getAll } = member(link.store, (key) => (key < 0 ? key : deferred().promise));
    void getAll(range(6_000));
    await tick();
    // A round of renewals now takes longer than the pause between two.
    delay(link, 300);
    await tick(1_000);
    expect(await eventually(get(-1), 10_000, 100)).toBe(-1);
  });

  describe('of a process that holds very many leases, and stalls', () => {
    async function stall() {
      const fleet = createFleet();
      const link = fleet.connect({ timeout: 60_000 });
      const [gate, stalled] = [deferred(), deferred()];
      const busy = member(link.store, (key) => gate.promise.then(() => key));
      const answers = busy.getAll(range(10_000));
      await tick(2_000);
      link.wire = (_, send) => stalled.promise.then(send);
      const resume = () => (gate.resolve(), stalled.resolve(), answers);
      return { resume, other: member(fleet.connect().store, () => 'other') };
    }

    test('its results are still stored, but for those that were reset', async () => {
      const { resume, other } = await stall();
      await other.get.reset(7);
      await tick(7_000);
      await resume();
      expect(await other.getAll([0, 7, 9_999])).toEqual([0, 'other', 9_999]);
    });

    test('it holds up another process for no more than `leaseTtl`', async () => {
      const { resume, other } = await stall();
      const answer = watched(other.get(0));
      await tick(4_000);
      expect(answer).toEqual({});
      await tick(1_000);
      expect(answer).toEqual({ value: 'other' });
      await resume();
      expect(await other.get(0)).toBe('other');
    });
  });
});

test('the first calls of a burst are answered before the last are read', async () => {
  const link = createFleet().connect();
  const { get, getAll } = memberOn(FRONTS[0])(link.store);
  await get(-1);
  delay(link, 10);
  const [first, rest] = [get(0), getAll(range(6_000, 1))];
  await eventually(first, 1_000, 10);
  const asked = link.requests.flatMap((request) => (request.type === 'read' ? request.keys : []));
  expect(asked.filter((key) => key.includes(':e:')).length).toBeLessThan(6_000);
  await eventually(rest, 5_000, 10);
});

describe.each(FRONTS)('$title', (front) => {
  const member = memberOn(front);

  describe('shedding', () => {
    /** Queues more writes than a slow server takes in five times the `timeout`, one to a request. */
    async function overload(wrapStore = (store) => store) {
      const fleet = createFleet();
      const link = fleet.connect({ timeout: 100, compress: false });
      const one = member(wrapStore(link.store), undefined, { name: 'one', tags: ['tag'] });
      const cache = createCache({ store: link.store });
      await Promise.all([one.get(1), cache.write('first', 1)]);
      delay(link, 80);
      const large = 'x'.repeat(2 ** 20);
      const writing = cache.writeMany(range(40).map((key) => [key, large]));
      // The writes are queued after one read, of their generation.
      await tick(80 + 500);
      return { ...one, drain: () => eventually(writing, 20_000, 80), link, fleet };
    }

    test('begins after five times the `timeout`, spares what is queued, and ends by itself', async () => {
      const { get, seen, drain, link } = await overload();
      const queued = watched(get(2));
      await tick(1);
      const shed = watched(get(3));
      await tick();
      expect([queued, shed, seen.faults]).toEqual([{}, { value: 3 }, ['STORE_OVERLOADED']]);
      expect(link.store.breaker.state).toBe('closed');

      await drain();
      await tick(1_000);
      link.mend();
      expect([await get.has(2), await get.has(3)]).toEqual([true, false]);
      await get(3);
      expect([await get.has(3), seen.faults.length]).toEqual([true, 1]);
    });

    test.each([
      ['reset', (get) => get.reset(1), undefined],
      ['resetTag', (get) => get.resetTag('tag'), undefined],
      ['refresh', (get) => get.reset(1).then(() => get.refresh(1)), 1],
      ['warm', (get) => get.warm([1], 'warmed'), 'warmed'],
    ])('spares %s', async (_, change, expected) => {
      const { get, seen, drain, link } = await overload();
      await tick(1);
      await eventually(change(get), 20_000, 80);
      await drain();
      link.mend();
      expect([await get.peek(1), seen.faults]).toEqual([expected, []]);
    });

    test('spares a copy in a nearer tier', async () => {
      const { get, seen } = await overload((store) => tiered([memoryStore(), store]));
      await tick(1);
      expect([await get(1), seen]).toEqual([1, { runs: 1, faults: [] }]);
    });

    test('gives no call the result of a shed run from before a reset', async () => {
      const { link, fleet } = await overload();
      const source = [deferred<string>(), deferred<string>()];
      let runs = 0;
      const { get } = member(link.store, () => source[runs++].promise, { name: 'g' });
      await tick(1);
      void get(1);
      await tick();
      await member(fleet.connect().store, undefined, { name: 'g' }).get.reset(1);
      const later = get(1);
      await tick();
      source[0].resolve('old');
      source[1].resolve('new');
      expect(await eventually(later, 20_000, 80)).toBe('new');
    });
  });

  test('each of many resets, none awaited, comes between the calls around it', async () => {
    const { get } = member(createFleet().connect().store, undefined, {
      tags: (key) => [`user:${key}`],
    });
    const keys = range(80);
    const isEven = (key: number) => key % 2 === 0;
    const steps = keys.flatMap((key) => {
      const [warm, reset] = [() => get.warm([key], key), () => get.resetTag(`user:${key}`)];
      return isEven(key) ? [reset(), warm()] : [warm(), reset()];
    });
    await eventually(Promise.all(steps));
    expect(await Promise.all(keys.map((key) => get.has(key)))).toEqual(keys.map(isEven));
  });
});
