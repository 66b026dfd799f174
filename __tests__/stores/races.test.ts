import { held } from '../support/calls';
import { createFleet, isCommit, isEntryRead, eventually, tick } from '../support/simulated-fleet';
import { FRONTS, type Front } from './fronts';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

/** `count` processes that cache one function, whose runs the test ends. */
const processesOn =
  (front: Front) =>
  (count: number, options = {}, features = {}) => {
    const fleet = createFleet(features);
    const { fn, runs } = held();
    const onError = jest.fn();
    const members = Array.from({ length: count }, () => {
      const link = fleet.connect();
      return {
        link,
        call: front.wrap(fn, { name: 'quote', store: link.store, onError, ...options }),
      };
    });
    /** Makes a call and ends the run that it must start. */
    async function compute({ call }, value: string, key = 'ABC') {
      const before = runs.length;
      const answer = call(key);
      await tick();
      expect(runs).toHaveLength(before + 1);
      runs.at(-1).resolve(value);
      expect(await eventually(answer)).toBe(value);
    }
    return { fleet, runs, members, onError, compute };
  };

const RESETS = {
  'the call': (call) => call.reset('ABC'),
  everything: (call) => call.reset(),
  'a tag': (call) => call.resetTag('prices'),
};
const TAGS = { 'fixed tags': ['prices'], 'tags from the result': () => ['prices'] };

const EVERY_RESET = Object.keys(RESETS).flatMap((what) =>
  Object.keys(TAGS).flatMap((tags) => [true, false].map((listing) => ({ what, tags, listing }))),
);

describe.each(FRONTS)('through $title', (front) => {
  const processes = processesOn(front);

  describe('many processes miss at once', () => {
    test('one computes and the others take its value', async () => {
      const { runs, members } = processes(4);
      const calls = members.flatMap(({ call }) => Array.from({ length: 50 }, () => call('ABC')));
      await tick(200);
      expect(runs).toHaveLength(1);
      runs[0].resolve('42');
      expect(await eventually(Promise.all(calls), 100)).toEqual(Array(200).fill('42'));
      expect(runs).toHaveLength(1);
    });

    test('the waiting calls of one process share their reads', async () => {
      const { runs, members } = processes(2);
      const [holder, waiter] = members;
      void holder.call('ABC');
      await tick();
      const calls = Array.from({ length: 50 }, () => waiter.call('ABC'));
      await tick(100);
      waiter.link.requests.length = 0;
      await tick(1_000);
      expect(waiter.link.requests.length).toBeGreaterThanOrEqual(19);
      expect(waiter.link.requests.length).toBeLessThanOrEqual(41);
      runs[0].resolve('42');
      await eventually(Promise.all(calls));
    });
  });

  describe('the holder', () => {
    test('dies: one waiter takes over when the lease runs out', async () => {
      const { runs, members } = processes(3);
      void members[0].call('ABC');
      await tick();
      members[0].link.freeze();
      const waiting = Promise.all([members[1].call('ABC'), members[2].call('ABC')]);
      await tick(4_990);
      expect(runs).toHaveLength(1);
      await tick(70);
      expect(runs).toHaveLength(2);
      runs[1].resolve('42');
      expect(await eventually(waiting, 100)).toEqual(['42', '42']);
    });

    test('fails: it releases the lease, and only its own caller gets the error', async () => {
      const { runs, members } = processes(2);
      const failing = members[0].call('ABC');
      await tick();
      const waiting = members[1].call('ABC');
      const error = new Error('no quote');
      runs[0].reject(error);
      await expect(eventually(failing)).rejects.toBe(error);
      await tick(60);
      runs[1].resolve('42');
      expect(await eventually(waiting)).toBe('42');
    });

    test('outlasts the lease many times over: it still runs once, and is stored', async () => {
      const { runs, members } = processes(2, { tags: () => ['prices'] });
      const calls = Promise.all(members.map(({ call }) => call('ABC')));
      await tick(60_000);
      runs[0].resolve('42');
      expect(await eventually(calls)).toEqual(['42', '42']);
      expect(runs).toHaveLength(1);
    });

    test.each(['commit', 'release'])(
      'lost its lease: its %s leaves the next alone',
      async (end) => {
        const { runs, members } = processes(3);
        const [first, second, third] = members;
        const late = first.call('ABC').catch(() => {});
        await tick();
        first.link.freeze();
        const waiting = second.call('ABC');
        await tick(5_100);
        first.link.mend();
        first.link.store.breaker.reset();
        if (end === 'commit') runs[0].resolve('old');
        else runs[0].reject(new Error('late'));
        await eventually(late);

        const joining = third.call('ABC');
        await tick(200);
        expect(runs).toHaveLength(2);
        runs[1].resolve('new');
        expect(await eventually(Promise.all([waiting, joining]))).toEqual(['new', 'new']);
      },
    );
  });

  describe.each(EVERY_RESET)('a reset of $what, with $tags, listing $listing', (row) => {
    const reset = RESETS[row.what];
    const setUp = (options = {}) =>
      processes(2, { tags: TAGS[row.tags], ...options }, { listing: row.listing });

    test('during a computation: its caller gets the value, and nothing keeps it', async () => {
      const { fleet, runs, members, compute } = setUp({ localTtl: 10_000 });
      const [worker, other] = members;
      worker.link.deliver = () => {};
      const slow = worker.call('ABC');
      await tick();
      await reset(other.call);
      runs[0].resolve('old');
      expect(await eventually(slow)).toBe('old');
      expect(await fleet.contents()).not.toContain('"old"');
      await compute(worker, 'new');
      expect(await other.call('ABC')).toBe('new');
    });

    test('during a refresh: neither value survives', async () => {
      const { runs, members, compute } = setUp();
      const [worker, other] = members;
      await compute(worker, 'older');
      const refreshing = worker.call.refresh('ABC');
      await tick();
      expect(await other.call('ABC')).toBe('older');
      await reset(other.call);
      runs[1].resolve('old');
      expect(await eventually(refreshing)).toBe('old');
      await compute(other, 'new');
    });

    test('during a refresh that fails: the old value does not come back', async () => {
      const { runs, members, compute } = setUp();
      await compute(members[0], 'old');
      const refreshing = members[0].call.refresh('ABC');
      await tick();
      await reset(members[1].call);
      runs[1].reject(new Error('no quote'));
      await expect(eventually(refreshing)).rejects.toThrow('no quote');
      await compute(members[1], 'new');
    });

    // Tags from the result cost a commit one more request, for the reset log.
    const steps = row.tags === 'fixed tags' ? [0, 1, 2] : [0, 1, 2, 3];

    test.each(steps)('before request %i of the commit: nobody is served', async (step) => {
      const { runs, members, compute } = setUp();
      const [worker, other] = members;
      const slow = worker.call('ABC');
      await tick();
      let count = 0;
      const gate = worker.link.hold(() => count++ === step, 'request');
      runs[0].resolve('old');
      await tick();
      expect(gate.isReached).toBe(true);
      await reset(other.call);
      gate.release();
      expect(await eventually(slow)).toBe('old');
      await compute(other, 'new');
    });

    const ownSteps = row.what === 'a tag' ? [0, 1, 2] : [0];

    test.each(ownSteps)('whose request %i comes after the whole commit', async (step) => {
      const { runs, members, compute } = setUp();
      const [worker, other] = members;
      const slow = worker.call('ABC');
      await tick();
      let count = 0;
      const gate = other.link.hold(() => count++ === step, 'request');
      const resetting = reset(other.call);
      await tick();
      expect(gate.isReached).toBe(true);
      runs[0].resolve('old');
      expect(await eventually(slow)).toBe('old');
      gate.release();
      await resetting;
      await compute(other, 'new');
    });

    test('a later call does not join the computation that it beat', async () => {
      const { runs, members } = setUp();
      const [worker, other] = members;
      const slow = worker.call('ABC');
      await tick();
      await reset(other.call);
      const later = worker.call('ABC');
      await tick();
      runs[0].resolve('old');
      await tick(100);
      runs[1].resolve('new');
      expect(await eventually(Promise.all([slow, later]))).toEqual(['old', 'new']);
    });

    test('a later call does not join a read that it beat', async () => {
      const { runs, members, compute } = setUp();
      const [reader, other] = members;
      await compute(other, 'old');
      let count = 0;
      const gate = reader.link.hold(() => count++ === 1, 'reply');
      const early = reader.call('ABC');
      await tick();
      expect(gate.isReached).toBe(true);
      await reset(other.call);
      const later = reader.call('ABC');
      gate.release();
      await tick(100);
      runs[1].resolve('new');
      expect(await eventually(Promise.all([early, later]))).toEqual(['old', 'new']);
    });

    test('a later call does not join a commit that it beat', async () => {
      const { runs, members } = setUp();
      const [worker, other] = members;
      const gate = worker.link.hold(isCommit, 'reply');
      const early = worker.call('ABC');
      await tick();
      runs[0].resolve('old');
      await tick();
      expect(gate.isReached).toBe(true);
      await reset(other.call);
      const later = worker.call('ABC');
      gate.release();
      await tick(100);
      runs[1].resolve('new');
      expect(await eventually(Promise.all([early, later]))).toEqual(['old', 'new']);
    });

    test.each(['read', 'commit'])(
      'a late reply to a %s does not fill the local tier',
      async (op) => {
        const { runs, members, compute } = setUp({ localTtl: 10_000 });
        const [reader, other] = members;
        if (op === 'read') await compute(other, 'old');
        const readsTag = (request) => request.type === 'read' && request.keys[0].includes(':t:');
        const gate = reader.link.hold(op === 'read' ? readsTag : isCommit, 'reply');
        const early = reader.call('ABC');
        await tick();
        runs[0].resolve('old');
        await tick();
        expect(gate.isReached).toBe(true);
        await reset(other.call);
        gate.release();
        expect(await eventually(early)).toBe('old');
        await compute(reader, 'new');
      },
    );
  });

  describe('generations', () => {
    test.each([':g', ':t:prices'])('losing the marker %s brings nothing back', async (suffix) => {
      const { fleet, members, compute } = processes(1, { tags: ['prices'] }, { listing: false });
      await compute(members[0], 'old');
      await (suffix === ':g' ? members[0].call.reset() : members[0].call.resetTag('prices'));
      await compute(members[0], 'other', 'XYZ');
      const key = front.baseOf('quote') + suffix;
      expect(await fleet.server.write([{ op: 'delete', key }])).toEqual([true]);
      await compute(members[0], 'new');
    });

    test('a reset of other tags does not cost a computation its place', async () => {
      const { runs, members } = processes(2, { tags: () => ['prices'] });
      const slow = members[0].call('ABC');
      await tick();
      for (let id = 0; id < 200; id++) await members[1].call.resetTag(`user:${id}`);
      runs[0].resolve('42');
      await eventually(slow);
      expect(await members[1].call.peek('ABC')).toBe('42');
    });

    test.each(['overflows', 'is evicted', 'is fought over'])('the reset log %s', async (fate) => {
      const { fleet, runs, members } = processes(2, { tags: () => ['prices'] });
      const { call } = members[1];
      const others = Array.from({ length: 300 }, (_, id) => `user:${id}`);
      const slow = members[0].call('ABC');
      await tick();
      if (fate === 'is fought over') {
        await Promise.all([...others.slice(0, 30), 'prices'].map((tag) => call.resetTag(tag)));
      } else {
        await call.resetTag('prices');
      }
      if (fate === 'overflows') await call.resetTag(...others);
      if (fate === 'is evicted') {
        await fleet.server.write([{ op: 'delete', key: `${front.baseOf('quote')}:r` }]);
        await tick(2_000);
      }
      runs[0].resolve('old');
      await eventually(slow);
      expect(await call.has('ABC')).toBe(false);
    });

    test('a generation that was read before its entry does not condemn it', async () => {
      const { runs, members, compute } = processes(2);
      const [writer, reader] = members;
      await compute(writer, '42');
      // On a Cluster the two keys are read from two nodes, at two moments.
      let isFirst = true;
      reader.link.wire = async (request, send) => {
        const reply = await send();
        if (isFirst && isEntryRead(request)) reply[1] = undefined;
        isFirst = false;
        return reply;
      };
      expect(await eventually(reader.call('ABC'), 100)).toBe('42');
      expect(runs).toHaveLength(1);
    });
  });

  test.each([-86_400_000, 86_400_000])(
    'a wall clock that is off by %i ms changes nothing',
    async (skew) => {
      const stampede = { beta: 0, staleWhileRevalidate: 1_000 };
      const { runs, members, compute } = processes(2, { ttl: 10_000, stampede });
      await compute(members[0], 'old');
      jest.setSystemTime(Date.now() + skew);
      await tick(9_999);
      expect(await members[1].call('ABC')).toBe('old');
      await tick();
      expect(runs).toHaveLength(1);
      await tick(1_001);
      await compute(members[1], 'new');
    },
  );

  test('the server restarts empty: an old holder cannot commit over the new one', async () => {
    const { fleet, runs, members } = processes(2);
    const gate = members[0].link.hold(isCommit, 'request');
    const slow = members[0].call('ABC');
    await tick();
    runs[0].resolve('old');
    await tick();
    await fleet.restart();
    const fresh = members[1].call('ABC');
    await tick();
    gate.release();
    expect(await slow).toBe('old');
    expect(await fleet.contents()).not.toContain('"old"');
    runs[1].resolve('new');
    await fresh;
    expect(await members[0].call('ABC')).toBe('new');
  });

  describe('a client sends a write again, as ioredis does after a reconnect', () => {
    test.each(EVERY_RESET)(
      'that undoes no reset of $what ($tags, listing: $listing)',
      async ({ what, tags, listing }) => {
        async function afterResending(index: number) {
          const { fleet, members, compute } = processes(2, { tags: TAGS[tags] }, { listing });
          const [writer, resetter] = members;
          await compute(writer, 'old');
          const writes = writer.link.requests.filter((request) => request.type === 'write');
          await eventually(RESETS[what](resetter.call));
          await fleet.server.write(writes[index].changes);
          return { value: await eventually(resetter.call.peek('ABC')), count: writes.length };
        }
        for (let index = 0, count = 1; index < count; index++) {
          const outcome = await afterResending(index);
          expect(outcome.value).toBeUndefined();
          count = outcome.count;
        }
      },
    );
  });
});

describe('the subscription', () => {
  const processes = processesOn(FRONTS[0]);

  test('drops: the local tier is emptied, and bypassed until it is back', async () => {
    const { members, compute, onError } = processes(2, { localTtl: 60_000 });
    const [reader, other] = members;
    await compute(reader, 'old');
    const resubscribing = reader.link.hold(({ type }) => type === 'subscribe', 'request');
    reader.link.cutSubscription();
    await other.call.reset('ABC');
    await compute(reader, 'newer');
    await other.call.reset('ABC');
    await compute(reader, 'newest');
    expect(onError.mock.calls.map(([error]) => error.code)).toEqual(['STORE_FAILED']);

    resubscribing.release();
    await tick(200);
    await reader.call('ABC');
    reader.link.requests.length = 0;
    expect(await reader.call('ABC')).toBe('newest');
    expect(reader.link.requests).toEqual([]);
  });

  test('drops and returns during a read: the reply does not fill the local tier', async () => {
    const { members, compute } = processes(2, { localTtl: 60_000 });
    const [reader, other] = members;
    await compute(other, 'old');
    const gate = reader.link.hold(isEntryRead, 'reply');
    const early = reader.call('ABC');
    await tick();
    reader.link.cutSubscription();
    await other.call.reset('ABC');
    await tick(200);
    expect(reader.link.subscriptionCount).toBe(1);
    gate.release();
    expect(await early).toBe('old');
    await compute(reader, 'new');
  });

  test('goes silent: a heartbeat finds out within three timeouts', async () => {
    const { members, compute } = processes(2, { localTtl: 60_000 });
    const [reader, other] = members;
    await compute(reader, 'old');
    reader.link.deliver = () => {};
    await other.call.reset('ABC');
    expect(await reader.call('ABC')).toBe('old');
    await tick(3_000);
    await compute(reader, 'new');
  });

  test('is healthy: a fleet sends about one heartbeat a second, and keeps its copies', async () => {
    const { members, compute, onError } = processes(20, { localTtl: 120_000 });
    await compute(members[0], '42');
    await Promise.all(members.map(({ call }) => call('ABC')));
    members.forEach(({ link }) => (link.requests.length = 0));
    await tick(60_000);
    await Promise.all(members.map(({ call }) => call('ABC')));
    const requests = members.flatMap(({ link }) => link.requests);
    expect(requests.filter(({ type }) => type !== 'publish')).toEqual([]);
    expect(requests.length).toBeGreaterThanOrEqual(30);
    expect(requests.length).toBeLessThanOrEqual(70);
    expect(onError).not.toHaveBeenCalled();
  });

  test('does not exist: a copy goes after localTtl, counted from its request', async () => {
    const { members, compute } = processes(2, { localTtl: 2_000 }, { broadcast: false });
    const [reader, other] = members;
    await compute(other, 'old');
    const gate = reader.link.hold(isEntryRead, 'reply');
    const early = reader.call('ABC');
    await tick();
    await other.call.reset('ABC');
    await tick(500);
    gate.release();
    await early;
    await tick(1_499);
    expect(await reader.call('ABC')).toBe('old');
    await tick(1);
    await compute(reader, 'new');
  });
});
