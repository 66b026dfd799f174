import fc from 'fast-check';
import { createMemoizer } from 'memofold';
import { memoryStore, tiered } from 'memofold/stores';
import { runs } from '../support/property';
import { createFleet, eventually, tick } from '../support/simulated-fleet';
import type { Wire } from '../support/simulated-fleet';
import { seededRandom } from '../support/traces';
import { FRONTS, type Front } from './fronts';

// Three processes share a store whose requests a seeded scheduler delays, reorders, fails and
// loses. Each value records when its work began, so a call can tell whether a reset had beaten it.
// A `warm` or a `refresh` that has finished counts as a reset of the values before it.
// A fourth process, the worker, has loaded no function, and resets tags in the whole store.

beforeEach(() => jest.useFakeTimers());
afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

const KEYS = [0, 1];
const TIMEOUT = 200;
const LOCAL_TTL = 60;

const step = fc.record({
  process: fc.nat(2),
  key: fc.constantFrom(...KEYS),
  pause: fc.constantFrom(0, 0, 1, 3, 10, 30, 100),
  action: fc.oneof(
    { arbitrary: fc.constant('call'), weight: 3 },
    { arbitrary: fc.constantFrom('reset', 'resetTag', 'resetAll', 'resetListed'), weight: 2 },
    { arbitrary: fc.constantFrom('storeResetTag', 'workerResetTag', 'evict'), weight: 2 },
    { arbitrary: fc.constantFrom('warm', 'refresh'), weight: 1 },
    { arbitrary: fc.constantFrom('warm', 'refresh', 'touch', 'prune', 'evict'), weight: 1 },
  ),
});

const scenario = fc.record({
  seed: fc.nat(),
  faultRate: fc.constantFrom(0, 0, 0.02, 0.1),
  listing: fc.boolean(),
  copies: fc.constantFrom('none', 'none', 'none', 'local tier', 'near store'),
  tags: fc.constantFrom('fixed', 'from the result'),
  options: fc.constantFrom(
    {},
    { ttl: 150, sliding: true },
    { ttl: 40, stampede: { staleWhileRevalidate: 100, staleIfError: 200 } },
    { timeout: 100, retryWaiters: true },
  ),
  steps: fc.array(step, { minLength: 10, maxLength: 40 }),
});

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function play(front: Front, { seed, faultRate, listing, copies, tags, options, steps }) {
  const random = seededRandom(seed);
  jest.spyOn(Math, 'random').mockImplementation(seededRandom(seed + 1));
  const fleet = createFleet({ listing });
  const lag = () => sleep(random() < 0.1 ? random() * 60 : random() * 5);
  let rate = faultRate;

  async function hazard() {
    await lag();
    if (random() >= rate) return;
    const fate = random();
    if (fate < 0.4) throw new Error('failed');
    // Late enough to land after its sender has given up, or lost for good.
    await (fate < 0.8 ? sleep(TIMEOUT + random() * 200) : new Promise(() => {}));
  }

  const wire: Wire = async (request, send) => {
    await hazard();
    let reply;
    if (request.type === 'read') {
      // As on a Cluster, each key is read at a moment of its own.
      const one = (key) => lag().then(() => fleet.server.read([key], request.timed));
      reply = (await Promise.all(request.keys.map(one))).flat();
    } else {
      reply = await send();
    }
    await hazard();
    return reply;
  };

  let moment = 0;
  const resets = [];
  /** A warm takes effect at some moment before it resolves. */
  const warmedAt = [];
  /** When each value first reached a caller. */
  const seenAt = new Map();
  /** Every action but a call, with the keys that it may change. */
  const changes = [];
  const violations = [];
  const pending = [];
  const valueOf = (process, key) => ({ process, key, began: ++moment });
  const idOf = (value) => value.began ?? `warm ${value.warmId}`;

  function connect() {
    const link = fleet.connect({ timeout: TIMEOUT, leaseTtl: 600, circuitBreaker: false });
    const member = { lastFault: -Infinity };
    link.wire = async (request, send) => {
      const late = setTimeout(() => (member.lastFault = performance.now()), TIMEOUT - 1);
      return wire(request, send)
        .catch((error) => ((member.lastFault = performance.now()), Promise.reject(error)))
        .finally(() => clearTimeout(late));
    };
    link.deliver = (handOver) => void lag().then(handOver);
    member.store =
      copies === 'near store'
        ? tiered([memoryStore(), link.store], { promoteTtl: LOCAL_TTL })
        : link.store;
    return member;
  }

  const worker = createMemoizer({ store: connect().store });
  const members = [0, 1, 2].map((process) => {
    const member = connect();
    async function fn(key) {
      const value = { ...valueOf(process, key), beganAt: performance.now() };
      await sleep(random() * 80);
      if (random() < rate) throw new Error('no value');
      return value;
    }
    member.call = front.wrap(fn, {
      name: 'f',
      store: member.store,
      localTtl: copies === 'local tier' ? LOCAL_TTL : undefined,
      tags: tags === 'fixed' ? ['all'] : ({ key }) => [`key ${key}`],
      onError: ({ code, message }) => {
        const isExpected =
          /^(STORE_FAILED|STORE_TIMEOUT|TIMEOUT)$/.test(code) || message === 'no value';
        if (!isExpected) violations.push(message);
      },
      ...options,
    });
    return member;
  });

  async function call(process, key) {
    const member = members[process];
    const staleness = copies === 'none' ? 0 : LOCAL_TTL;
    const done = resets.filter(
      (one) => one.keys.includes(key) && one.doneAt + staleness <= performance.now(),
    );
    const value = await member.call(key).catch((error) => {
      if (error.message !== 'no value' && error.code !== 'TIMEOUT') violations.push(error.message);
    });
    if (!value) return;
    if (value.key !== key) violations.push(`key ${key} got the value of ${value.key}`);
    // A process that cannot reach the store cannot learn of a reset, and shares its own runs.
    const isCutOff = value.process === process && member.lastFault >= value.beganAt - 1;
    if (!seenAt.has(idOf(value))) seenAt.set(idOf(value), ++moment);
    const isOlder = ({ began }) => (value.began ?? warmedAt[value.warmId]) < began;
    if (!isCutOff && done.some((one) => isOlder(one) && one.reaches(value))) {
      violations.push(`process ${process} got ${JSON.stringify(value)} after a reset`);
    }
  }

  async function reset(keys, send, reaches?) {
    const began = ++moment;
    await send();
    resets.push({
      keys,
      began,
      doneAt: performance.now(),
      reaches: (one) => reaches?.(one, began) ?? true,
    });
  }

  /** A reset in the whole store leaves a key-value cache alone. */
  const resetFunctions = (keys, send) => reset(front.title === 'memoize' ? keys : [], send);

  /** A fault fails neither method, and another change of the key may take the lease from it. */
  async function replace(key, own, send) {
    const began = ++moment;
    await send();
    const isAlone = !changes.some(
      (other) => other !== own && other.keys.includes(key) && other.endedAt > began,
    );
    if (faultRate === 0 && isAlone)
      resets.push({ keys: [key], began, doneAt: performance.now(), reaches: () => true });
  }

  for (const { process, key, pause, action } of steps) {
    const { call: handle, store } = members[process];
    const tag = tags === 'fixed' ? 'all' : `key ${key}`;
    const isWide = action === 'resetAll' || (/resetTag$/i.test(action) && tags === 'fixed');
    const change = { keys: isWide ? KEYS : [key], endedAt: Infinity };
    const actions = {
      reset: () => reset([key], () => handle.reset(key)),
      resetAll: () => reset(KEYS, () => handle.reset()),
      resetTag: () => reset(change.keys, () => handle.resetTag(tag)),
      storeResetTag: () => resetFunctions(change.keys, () => store.resetTag(tag)),
      workerResetTag: () => resetFunctions(change.keys, () => worker.resetTag(tag)),
      // It beats what was stored, and the pending runs of its own process only.
      resetListed: () =>
        reset(
          [key],
          () => handle.resetListed(key),
          (value, began) =>
            faultRate === 0 && (value.process === process || seenAt.get(idOf(value)) < began),
        ),
      warm: () =>
        replace(key, change, async () => {
          const warmId = warmedAt.push(Infinity) - 1;
          await handle.warm([key], { key, warmId });
          warmedAt[warmId] = ++moment;
        }),
      refresh: () => replace(key, change, () => handle.refresh(key)),
      touch: () => handle.touch([key], { ttl: 500 }),
      prune: () => handle.prune(),
      async evict() {
        const keys = await fleet.keys();
        await fleet.server.write([
          { op: 'delete', key: keys[Math.floor(random() * keys.length)] ?? '' },
        ]);
      },
    };
    const end = () => void (change.endedAt = ++moment);
    if (action !== 'call') changes.push(change);
    pending.push(action === 'call' ? call(process, key) : actions[action]().then(end, end));
    if (pause > 0) await tick(pause);
  }
  await eventually(Promise.all(pending), 10_000, 50);

  // Once the faults end, caching resumes, and no lease is left behind.
  rate = 0;
  await tick(2_000);
  await eventually(
    Promise.all(members.flatMap((_, id) => KEYS.map((key) => call(id, key)))),
    1_500,
    50,
  );
  await tick(2_000);
  expect(violations).toEqual([]);
  expect(members.map(({ call }) => call.stats().pending)).toEqual([0, 0, 0]);
  expect(await fleet.contents()).not.toMatch(/"lease":0\}/);
  jest.clearAllTimers();
}

test.each(FRONTS)(
  'through $title, no call that starts after a reset gets an older value, and every call ends',
  async (front) => {
    await fc.assert(
      fc.asyncProperty(scenario, (one) => play(front, one)),
      runs(120),
    );
  },
  3_600_000,
);
