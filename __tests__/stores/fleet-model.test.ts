import fc from 'fast-check';
import { memoize } from 'memofold';
import { memoryStore, tiered } from 'memofold/stores';
import { runs } from '../support/property';
import { createFleet, eventually, tick } from '../support/simulated-fleet';
import type { Wire } from '../support/simulated-fleet';
import { seededRandom } from '../support/traces';

// Three processes share a store whose requests a seeded scheduler delays, reorders, fails and
// loses. Each value records when its work began, so a call can tell whether a reset had beaten it.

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
    { arbitrary: fc.constantFrom('reset', 'resetTag', 'resetAll'), weight: 2 },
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

async function play({ seed, faultRate, listing, copies, tags, options, steps }) {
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
  const violations = [];
  const pending = [];
  const valueOf = (process, key) => ({ process, key, began: ++moment });

  const members = [0, 1, 2].map((process) => {
    const link = fleet.connect({ timeout: TIMEOUT, leaseTtl: 600, circuitBreaker: false });
    const member = { lastFault: -Infinity };
    link.wire = async (request, send) => {
      const late = setTimeout(() => (member.lastFault = performance.now()), TIMEOUT - 1);
      return wire(request, send)
        .catch((error) => ((member.lastFault = performance.now()), Promise.reject(error)))
        .finally(() => clearTimeout(late));
    };
    link.deliver = (handOver) => void lag().then(handOver);
    async function fn(key) {
      const value = { ...valueOf(process, key), beganAt: performance.now() };
      await sleep(random() * 80);
      if (random() < rate) throw new Error('no value');
      return value;
    }
    member.call = memoize(fn, {
      name: 'f',
      store:
        copies === 'near store'
          ? tiered([memoryStore(), link.store], { promoteTtl: LOCAL_TTL })
          : link.store,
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
    if (!isCutOff && done.some(({ began }) => (value.began ?? warmedAt[value.warmId]) < began)) {
      violations.push(`process ${process} got ${JSON.stringify(value)} after a reset`);
    }
  }

  async function reset(keys, send) {
    const began = ++moment;
    await send();
    resets.push({ keys, began, doneAt: performance.now() });
  }

  for (const { process, key, pause, action } of steps) {
    const handle = members[process].call;
    const actions = {
      reset: () => reset([key], () => handle.reset(key)),
      resetAll: () => reset(KEYS, () => handle.reset()),
      resetTag: () =>
        tags === 'fixed'
          ? reset(KEYS, () => handle.resetTag('all'))
          : reset([key], () => handle.resetTag(`key ${key}`)),
      async warm() {
        const warmId = warmedAt.push(Infinity) - 1;
        await handle.warm([key], { key, warmId });
        warmedAt[warmId] = ++moment;
      },
      refresh: () => handle.refresh(key),
      touch: () => handle.touch([key], { ttl: 500 }),
      prune: () => handle.prune(),
      async evict() {
        const keys = await fleet.keys();
        await fleet.server.write([
          { op: 'delete', key: keys[Math.floor(random() * keys.length)] ?? '' },
        ]);
      },
    };
    pending.push(action === 'call' ? call(process, key) : actions[action]().catch(() => {}));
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

test('no call that starts after a reset gets an older value, and every call ends', async () => {
  await fc.assert(fc.asyncProperty(scenario, play), runs(120));
}, 3_600_000);
