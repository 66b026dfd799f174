import { AsyncLocalStorage } from 'node:async_hooks';
import { abortable, batched, cacheErrors, keepAlive, memoize, softTimeout } from 'memofold';
import { faults, held, settled } from '../../support/calls';
import { BACKENDS, connect, describeWith, useServer } from '../../support/servers';
import { createFleet, isCommit, isEntryRead } from '../../support/simulated-fleet';
import { useFakeTimeouts, watched } from './support';

const IDS = [...Array(100).keys()];

function doubler() {
  const batches: number[][] = [];
  const loadMany = async (ids: number[]) => (batches.push(ids), ids.map((id) => 2 * id));
  return { batches, loadMany };
}

for (const { title, software, start } of [BACKENDS.redis, BACKENDS.memcached, BACKENDS.postgres]) {
  describeWith(software, `batched on ${title}`, () => {
    const server = useServer(start);

    test.each([undefined, 60_000])(
      'with localTtl %p, 100 cold keys make one call, and another process loads only the rest',
      async (localTtl) => {
        const connection = await connect(server().target);
        const { batches, loadMany } = doubler();
        const options = { name: `double-${localTtl}`, localTtl, onError: 'throw' } as const;
        try {
          for (const ids of [IDS, IDS.map((id) => id + 50)]) {
            const store = connection.store({ timeout: 30_000 });
            const get = memoize(batched(loadMany), { ...options, store });
            expect(await Promise.all(ids.map((id) => get(id)))).toEqual(ids.map((id) => 2 * id));
          }
        } finally {
          await connection.end();
        }
        expect(batches).toEqual([IDS, IDS.slice(50).map((id) => id + 50)]);
      },
    );
  });
}

describe.each([undefined, 60_000])('in a fleet, with localTtl %p', (localTtl) => {
  useFakeTimeouts();

  const pass = async (duration = 0) => (await jest.advanceTimersByTimeAsync(duration), settled());
  const STALE = { ttl: 100, stampede: { staleIfError: 600_000, beta: 0 } };
  let fleet: ReturnType<typeof createFleet>;
  beforeEach(() => void (fleet = createFleet()));

  /** One process's handle, and its connection. */
  function member<F extends (...args: never[]) => Promise<unknown>>(fn: F, options = {}) {
    const [link, { onError, seen }] = [fleet.connect(), faults()];
    const get = memoize(fn, { name: 'subject', store: link.store, localTtl, onError, ...options });
    return { get, link, seen };
  }

  /** A process that has stored 'old' for the key 1, which has since expired. */
  async function withStale(options: object) {
    const { fn, runs } = held();
    const made = member(fn, { ...STALE, ...options });
    await made.get.warm([1], 'old');
    await pass(100);
    return { ...made, runs };
  }

  describe('batched', () => {
    test('a batch does not wait for keys that another process is loading', async () => {
      const [ours, theirs] = [held<string[]>(), held<string[]>()];
      const [a, b] = [member(batched(ours.fn)), member(batched(theirs.fn))];
      [1, 2].forEach((id) => void b.get(id));
      await pass();
      const answers = watched(Promise.all([2, 3, 4].map((id) => a.get(id))));
      await pass();
      expect(ours.runs.map(({ args }) => args[0])).toEqual([[3, 4]]);
      ours.runs[0].resolve(['three', 'four']);
      theirs.runs[0].resolve(['one', 'two']);
      await pass(1_000);
      expect([answers, ours.runs.length]).toEqual([{ value: ['two', 'three', 'four'] }, 1]);
    });

    test('two processes that ask for the same keys in opposite orders load each once', async () => {
      const { batches, loadMany } = doubler();
      const answers = [IDS, IDS.toReversed()].map((ids) => {
        const { get } = member(batched(loadMany));
        return watched(Promise.all(ids.map((id) => get(id))));
      });
      await pass(1_000);
      const doubles = IDS.map((id) => 2 * id);
      expect(answers).toEqual([{ value: doubles }, { value: doubles.toReversed() }]);
      expect(batches.flat().sort((a, b) => a - b)).toEqual(IDS);
    });

    test("another process's reset beats its own key alone", async () => {
      const { fn, runs } = held<string[]>();
      const [a, b] = [member(batched(fn)), member(batched(fn))];
      const answers = Promise.all([a.get(1), a.get(2)]);
      await pass();
      await b.get.reset(1);
      runs[0].resolve(['old', 'two']);
      expect(await answers).toEqual(['old', 'two']);
      expect([await a.get.has(1), await b.get.peek(2)]).toEqual([false, 'two']);
    });

    test('each tenant has one batch, in its own context', async () => {
      const tenant = new AsyncLocalStorage<string>();
      const loadMany = jest.fn((ids: number[]) => ids.map((id) => `${tenant.getStore()}${id}`));
      const { get } = member(batched(loadMany), { namespace: () => tenant.getStore() });
      const calls = IDS.flatMap((id) => ['a', 'b'].map((name) => ({ name, id })));
      const answers = await Promise.all(calls.map(({ name, id }) => tenant.run(name, get, id)));
      expect(answers).toEqual(calls.map(({ name, id }) => `${name}${id}`));
      expect(loadMany).toHaveBeenCalledTimes(2);
    });

    test('stale keys are refreshed in one batch', async () => {
      const { batches, loadMany } = doubler();
      const stampede = { staleWhileRevalidate: 60_000, beta: 0 };
      const { get } = member(batched(loadMany), { ttl: 100, stampede });
      for (let round = 0; round < 2; round++) {
        await Promise.all(IDS.map((id) => get(id)));
        await pass(100);
      }
      expect(batches).toEqual([IDS, IDS]);
    });

    test('a store that is down still makes one batch', async () => {
      const { batches, loadMany } = doubler();
      const { get, link } = member(batched(loadMany));
      link.refuse();
      await Promise.all(IDS.map((id) => get(id)));
      expect(batches).toEqual([IDS]);
    });
  });

  describe('abortable', () => {
    const options = { use: [abortable()] };

    test('a signal is no part of the stored key', async () => {
      const fn = jest.fn(async (...args: unknown[]) => args[0]);
      const { signal } = new AbortController();
      const [a, b] = [member(fn, options), member(fn, options)];
      expect([await a.get(1, { signal }), await b.get(1, signal)]).toEqual([1, 1]);
      expect([fn.mock.calls.length, a.seen, b.seen]).toEqual([1, [], []]);
    });

    test('an aborted run gives its lease to another process, though the function goes on', async () => {
      const [{ fn, runs }, caller] = [held(), new AbortController()];
      const [a, b] = [member(fn, options), member(fn, options)];
      watched(a.get(1, caller.signal));
      await pass();
      const answer = watched(b.get(1));
      await pass();
      caller.abort();
      await pass(1_000);
      runs[1].resolve('new');
      runs[0].resolve('aborted');
      await pass();
      expect([answer, await a.get(1), a.seen]).toEqual([{ value: 'new' }, 'new', []]);
    });

    test('a caller who waits for the store leaves at once, and the function is not run', async () => {
      const [{ fn, runs }, caller] = [held(), new AbortController()];
      const { get, link, seen } = member(fn, options);
      const read = link.hold(isEntryRead, 'reply');
      const answer = watched(get(1, caller.signal));
      await pass();
      caller.abort('left');
      await settled();
      expect([read.isReached, answer]).toEqual([true, { error: 'left' }]);
      read.release();
      await pass(1_000);
      expect([runs, seen]).toEqual([[], []]);
    });

    test('a caller who waits for a refresh that a reset has met leaves at once', async () => {
      const [{ fn, runs }, caller] = [held(), new AbortController()];
      const { get } = member(fn, { ...options, tags: () => ['kept'] });
      const refreshed = get.refresh(1);
      await pass();
      await get.resetTag('other');
      const answer = watched(get(1, caller.signal));
      await pass();
      caller.abort('left');
      await settled();
      expect(answer).toEqual({ error: 'left' });
      runs[0].resolve('new');
      expect(await refreshed).toBe('new');
    });

    test('an abort gets no stale value, and is not reported', async () => {
      const [{ get, seen }, caller] = [await withStale(options), new AbortController()];
      const answer = watched(get(1, caller.signal));
      await pass();
      caller.abort('left');
      await pass();
      expect([answer, seen]).toEqual([{ error: 'left' }, []]);
    });

    test('no caller aborts a refresh in the background', async () => {
      const stampede = { staleWhileRevalidate: 60_000, beta: 0 };
      const { get, runs } = await withStale({ ...options, stampede });
      const caller = new AbortController();
      expect(await get(1, caller.signal)).toBe('old');
      caller.abort();
      await pass();
      expect((runs[0].args[1] as AbortSignal).aborted).toBe(false);
      runs[0].resolve('new');
      await pass();
      expect(await get.peek(1)).toBe('new');
    });
  });

  describe('cacheErrors', () => {
    const options = { use: [cacheErrors(1_000)] };
    const down = () => jest.fn((id: number) => Promise.reject(`down ${id}`));

    test('a failure stays in its process, whose later calls share one promise and ask no more', async () => {
      const fn = down();
      const [a, b] = [member(fn, options), member(fn, options)];
      for (let call = 0; call < 2; call++) await expect(a.get(1)).rejects.toBe('down 1');
      const { length } = a.link.requests;
      expect(a.get(1)).toBe(a.get(1));
      expect([fn.mock.calls.length, a.link.requests.length]).toEqual([1, length]);
      expect(await fleet.contents()).not.toContain('down');
      await expect(b.get(1)).rejects.toBe('down 1');
      expect(fn).toHaveBeenCalledTimes(2);
    });

    // Not `resetWhere`: its predicate stays in its process, and only the keys that matched are told.
    test.each<[string, (get) => unknown]>([
      ['reset of the key', (get) => get.reset(1)],
      ['reset of all', (get) => get.reset()],
      ['resetTag', (get) => get.resetTag('any')],
      ['warm', (get) => get.warm([1], 'up')],
    ])("another process's %s ends it", async (_, change) => {
      const fn = down();
      const [a, b] = [member(fn, options), member(fn, options)];
      for (let call = 0; call < 2; call++) await expect(a.get(1)).rejects.toBe('down 1');
      fn.mockResolvedValue('up' as never);
      await change(b.get);
      await pass();
      expect(await a.get(1)).toBe('up');
    });

    test("callers get the store's stale value, with one try for each lifetime", async () => {
      const { get, runs, seen } = await withStale(options);
      const first = get(1);
      await pass();
      runs[0].reject('down');
      expect([await first, await get(1), await get(1)]).toEqual(['old', 'old', 'old']);
      expect([runs.length, seen.map(({ error }) => error)]).toEqual([1, ['down']]);
      await pass(1_000);
      void get(1);
      await pass();
      expect(runs).toHaveLength(2);
    });
  });

  describe('softTimeout', () => {
    const options = { use: [softTimeout(50)] };

    test("a caller who waits for another process's run gets the stale value", async () => {
      const { get, runs } = await withStale(options);
      const other = member(held().fn, { ...STALE, ...options });
      const answers = [watched(get(1))];
      await pass();
      answers.push(watched(other.get(1)));
      await pass(50);
      expect(answers).toEqual([{ value: 'old' }, { value: 'old' }]);
      runs[0].resolve('new');
      await pass();
      expect(await other.get.peek(1)).toBe('new');
    });

    test("another process's reset takes the stale value away", async () => {
      const { get, runs } = await withStale(options);
      const answer = watched(get(1));
      await pass();
      await member(held().fn, STALE).get.reset(1);
      await pass(100);
      expect(answer).toEqual({});
      runs[0].resolve('new');
      await pass();
      expect(answer).toEqual({ value: 'new' });
    });
  });

  describe('keepAlive', () => {
    function platform() {
      let open = 0;
      const use = [keepAlive((work) => (open++, work.then(() => open--)))];
      return { use, isBusy: () => open > 0 };
    }

    test('a write that is tried again after the answer is handed over', async () => {
      const { use, isBusy } = platform();
      const { get, link } = member(async () => 'value', { use });
      const commit = link.hold(isCommit, 'request');
      const answer = get();
      await pass();
      commit.fail(new Error('lost'));
      expect(await answer).toBe('value');
      await settled();
      expect(isBusy()).toBe(true);
      await pass(1_000);
      expect([isBusy(), await fleet.contents()]).toEqual([
        false,
        expect.stringContaining('"value"'),
      ]);
    });

    test('there is no gap between a stale answer and the write of its refresh', async () => {
      const { use, isBusy } = platform();
      const stampede = { staleWhileRevalidate: 60_000, beta: 0 };
      const { get, runs, link } = await withStale({ use, stampede });
      const commit = link.hold(isCommit, 'request');
      expect([await get(1), isBusy()]).toEqual(['old', true]);
      await pass();
      runs[0].resolve('new');
      await pass();
      expect([commit.isReached, isBusy()]).toEqual([true, true]);
      commit.release();
      await pass();
      expect([isBusy(), await get.peek(1)]).toEqual([false, 'new']);
    });
  });
});
