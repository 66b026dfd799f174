import assert from 'node:assert/strict';
import fc from 'fast-check';
import { settled } from '../support/calls';
import { runs } from '../support/property';
import { reference, type Setup, type Subject, type Value, type World } from './reference';
import { ARGUMENTS, subject, type Dress } from './subject';

const KEYS = Object.keys(ARGUMENTS);
const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const key = fc.constantFrom(...KEYS);
const size = fc.integer({ min: 1, max: 5 });
const span = fc.constantFrom(0, 10, 20, 40);
const flag = fc.boolean();

const setups: fc.Arbitrary<Setup> = fc
  .record({
    isAsync: flag,
    ttl: maybe(fc.oneof(span, fc.constant('bySize' as const))),
    sliding: flag,
    stale: maybe(fc.record({ staleWhileRevalidate: span, staleIfError: span })),
    maxSize: maybe(fc.integer({ min: 1, max: 4 })),
    maxBytes: maybe(fc.integer({ min: 4, max: 12 })),
    minBytes: maybe(fc.nat(4)),
    permanent: flag,
    unless: flag,
    retryWaiters: flag,
  })
  .map((setup) => ({
    ...setup,
    ...(setup.ttl === undefined && { sliding: false, stale: undefined }),
    ...(setup.maxBytes === undefined && { minBytes: undefined }),
  }));

const dresses: fc.Arbitrary<Dress> = fc.record({
  order: maybe(fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 })),
  copyOnRead: flag,
  namespace: flag,
  adaptive: fc.nat(3).map((draw) => draw === 3),
  timeout: flag,
});

const action = (weight: number, ...types: string[]) => ({
  weight,
  arbitrary: fc.record({
    type: fc.constantFrom(...types),
    key,
    size,
    span: maybe(span),
    fails: fc.nat(4).map((draw) => draw === 4),
  }),
});
const rare = action(
  7,
  'reset',
  'delete',
  'resetTag',
  'resetWhere',
  'warm',
  'refresh',
  'touch',
  'prune',
  'dump',
  'load',
  'version',
);
const steps = fc.record({
  action: fc.oneof(action(8, 'call'), action(6, 'settle'), action(3, 'wait'), rare),
  /** What a listener does on the first event of this type in the step. */
  reaction: maybe(
    fc.record({
      on: fc.constantFrom('hit', 'miss', 'store', 'evict'),
      action: action(1, 'reset', 'delete', 'resetTag', 'resetWhere', 'warm', 'refresh', 'throw')
        .arbitrary,
    }),
  ),
});
type Step = typeof steps extends fc.Arbitrary<infer Generated> ? Generated : never;

/** The time of both players, and of `Date.now`, which dates a snapshot. */
let now = 0;

/** Plays steps on one memoizer, writes down all that it sees, and checks the promises as it goes. */
function player(setup: Setup, create: (world: World) => Subject, victim?: World['victim']) {
  const log: string[] = [];
  const victims: string[] = [];
  const pending: ((action: Step['action']) => void)[] = [];
  /** How many times each value has been stored and has not left. */
  const inMemory = new Map<number, number>();
  /** Each reset, as a test of whether it beat a value. */
  let resets: ((value: Value) => boolean)[] = [];
  /** For each value that `load` brought back, the last call that had begun by then. */
  const loadedAfter = new Map<number, number>();
  const broken: string[] = [];
  let [lastId, lastCall, version] = [0, 0, 0];
  let step: Step;
  let reaction: Step['reaction'];
  let saved: ReturnType<Subject['dump']> | undefined;

  const cache = create({
    now: () => now,
    version: () => version,
    victim,
    run(key) {
      const id = ++lastId;
      log.push(`run ${id} of ${key}`);
      const produce = ({ size, fails }: Step['action']) => {
        if (fails) throw `failure ${id}`;
        return { id, key, size };
      };
      return setup.isAsync
        ? new Promise<Step['action']>((resolve) => pending.push(resolve)).then(produce)
        : produce(step.action);
    },
    hear({ type, key, value, reason }) {
      log.push(`${type} ${key} ${value?.id} ${reason}`);
      if (reason === 'size') victims.push(key);
      if (type === 'store' && step.action.type === 'load') loadedAfter.set(value!.id, lastCall);
      if (value && type !== 'hit') {
        const count = (inMemory.get(value.id) ?? 0) + (type === 'store' ? 1 : -1);
        if (count !== 0 && count !== 1) broken.push(`value ${value.id} is held ${count} times`);
        inMemory.set(value.id, count);
      }
      if (reaction?.on !== type) return;
      const { action } = reaction;
      reaction = undefined;
      if (action.type === 'throw') throw 'listener';
      act(action);
    },
  });

  async function ask(key: string, call: () => Value | Promise<Value>) {
    const [number, earlierResets] = [++lastCall, resets];
    try {
      const value = await call();
      log.push(`answer ${number} is ${value.id}`);
      if (value.key !== key) broken.push(`${key} got the value of ${value.key}`);
      // A waiter that retries may find what was loaded while it waited.
      const wasLoaded = setup.retryWaiters && (loadedAfter.get(value.id) ?? 0) >= number;
      if (!wasLoaded && earlierResets.some((beat) => beat(value)))
        broken.push(`${key} got ${value.id} after its reset`);
    } catch (error) {
      log.push(`answer ${number} is ${error}`);
      if (!`${error}`.startsWith('failure')) broken.push(`the cache failed a call: ${error}`);
    }
  }

  function act({ type, key, size, span, fails }: Step['action']) {
    const reset = (matches: (value: Value) => boolean, make: () => number) => {
      const lastOlder = lastId;
      const beat = (value: Value) => value.id <= lastOlder && matches(value);
      resets = [...resets, beat];
      return make();
    };
    const actions: Record<string, () => unknown> = {
      call: () => void ask(key, () => cache.call(key)),
      refresh: () => void ask(key, () => cache.refresh(key)),
      settle: () =>
        pending.splice(KEYS.indexOf(key) % pending.length, 1)[0]?.({
          type,
          key,
          size,
          span,
          fails,
        }),
      version: () => (version = 1 - version),
      reset: () => reset(() => true, cache.reset),
      delete: () =>
        reset(
          (value) => value.key === key,
          () => cache.delete(key),
        ),
      resetTag: () =>
        reset(
          (value) => value.size === size,
          () => cache.resetTag(size),
        ),
      resetWhere: () =>
        reset(
          (value) => value.size >= size,
          () => cache.resetWhere(size),
        ),
      warm: () => cache.warm({ id: ++lastId, key, size }, span),
      touch: () => cache.touch(key, span),
      prune: cache.prune,
      dump: () => void (saved = cache.dump()),
      // Loading brings old values back on purpose.
      load: () => saved && ((resets = []), cache.load(saved)),
    };
    log.push(`${type} gives ${actions[type]?.()}`);
  }

  return {
    victims,
    async play(next: Step) {
      step = next;
      reaction = step.reaction;
      act(step.action);
      await settled();
      const [stats, entries] = [cache.stats(), cache.entries()];
      assert.deepEqual(broken, []);
      assert.equal([...inMemory.values()].filter(Boolean).length, stats.size);
      assert.ok(stats.size <= (setup.maxSize ?? Infinity));
      assert.ok(
        entries.reduce((sum, { value }) => sum + value.size, 0) <= (setup.maxBytes ?? Infinity),
      );
      // The order of answers and of expiries within one step is not promised.
      return JSON.stringify({
        log: log.splice(0).sort(),
        stats,
        entries,
        values: KEYS.map(cache.peek),
      });
    },
    async finish() {
      reaction = undefined;
      while (pending.length > 0) {
        pending.pop()!({ ...step.action, fails: false });
        await settled();
      }
    },
  };
}

test('any steps, under any options, do what the reference does and keep the promises', async () => {
  const wallClock = jest.spyOn(Date, 'now').mockImplementation(() => now);
  await fc.assert(
    fc.asyncProperty(
      setups,
      dresses,
      fc.array(steps, { minLength: 1, maxLength: 80, size: 'max' }),
      async (setup, dress, script) => {
        now = 0;
        const real = player(setup, (world) => subject(setup, dress, world));
        const plain = player(
          setup,
          (world) => reference(setup, world),
          dress.adaptive ? () => real.victims.shift() : undefined,
        );
        try {
          for (const step of script) {
            if (step.action.type === 'wait') now += step.action.size * 5;
            expect(await real.play(step)).toBe(await plain.play(step));
          }
        } finally {
          await real.finish();
        }
      },
    ),
    runs(600),
  );
  wallClock.mockRestore();
}, 3_600_000);
