// The middleware for a slow source, in any mix and order, under any script of callers.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { settled } from '../../support/calls';
import { runs } from '../../support/property';
import { KEYS, MIDDLEWARE, play } from './play';
import type { Action, Caller, Mix, Script } from './play';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc') as () => void;

/** For long runs, by `MEMOFOLD_RUNS`. */
const AN_HOUR = 3_600_000;

const of = fc.constantFrom;
const maybe = <T>(value: fc.Arbitrary<T>) => fc.oneof(fc.constant(undefined), value);

const mix: fc.Arbitrary<Mix> = fc.record({
  use: fc.oneof(
    fc.shuffledSubarray([...MIDDLEWARE]),
    fc.shuffledSubarray([...MIDDLEWARE], { minLength: 3 }),
  ),
  batch: maybe(
    fc.record({ maxSize: maybe(of(1, 2)), concurrency: maybe(of(1, 2)), wait: of(0, 1) }),
  ),
  options: fc.record({
    maxSize: maybe(of(1, 2)),
    timeout: maybe(of(30, 100)),
    retryWaiters: fc.boolean(),
  }),
  expiry: of('none', 'ttl', 'staleIfError', 'staleWhileRevalidate'),
});

const level = of('inner', 'outer');
const key = of(...KEYS);
const hasSignal = of(true, true, true, false);
const pick = fc.nat(30);
/** Of 20 who wait for a run that fails, `retryWaiters` puts some to sleep. */
const count = of(1, 1, 2, 3, 20);
const ending = of('value', 'keyError', 'throw');

const weighted = (weight: number, arbitrary: fc.Arbitrary<Action>) => ({ weight, arbitrary });
const action = fc.oneof(
  weighted(8, fc.record({ type: of('call'), level, key, count, hasSignal })),
  weighted(4, fc.record({ type: of('abort'), pick, count })),
  weighted(3, fc.record({ type: of('settle'), pick, ending })),
  weighted(3, fc.record({ type: of('wait'), duration: of(1, 10, 30, 100) })),
  weighted(1, fc.record({ type: of('refresh'), level, key, hasSignal })),
  weighted(1, fc.record({ type: of('reset'), level, key })),
  weighted(1, fc.record({ type: of('resetAll'), level })),
);

const scripts: fc.Arbitrary<Script> = fc.record({
  mixes: fc.record({ inner: mix, outer: mix }),
  isWarm: fc.boolean(),
  heedsSignal: fc.boolean(),
  steps: fc.array(fc.record({ action, pauses: fc.boolean() }), { maxLength: 30, size: 'max' }),
  ending,
});

const RETRYING: Mix = {
  use: [],
  batch: { concurrency: 1 },
  options: { maxSize: 1, retryWaiters: true },
  expiry: 'none',
};

/** Most of a crowd is answered by a retry. The rest find that entry evicted, and wait on. */
const SPLIT_CROWD: Script = {
  mixes: { inner: RETRYING, outer: RETRYING },
  isWarm: false,
  heedsSignal: false,
  steps: [
    { action: { type: 'call', level: 'inner', key: 0, count: 20, hasSignal: false }, pauses: true },
    { action: { type: 'settle', pick: 0, ending: 'keyError' }, pauses: false },
    { action: { type: 'call', level: 'outer', key: 2, count: 1, hasSignal: false }, pauses: true },
    { action: { type: 'settle', pick: 0, ending: 'value' }, pauses: true },
  ],
  ending: 'value',
};

function isOwnAnswer({ id, key, hasAborted, answer }: Caller, { mixes }: Script): boolean {
  if (answer === 'timeout') return Object.values(mixes).some(({ options }) => options.timeout);
  if (answer?.startsWith('error ')) return answer.slice(6).split(',').includes(String(key));
  return answer === `value ${key}` || (hasAborted && answer === `abort ${id}`);
}

const describeAll = (callers: Caller[]) =>
  callers.map(({ id, key, answer }) => `caller ${id} of key ${key}: ${answer ?? 'no answer'}`);

test(
  'every caller is answered, with what is its own, and at once if it aborts',
  async () => {
    const kinds = new Set<string>();
    await fc.assert(
      fc.asyncProperty(scripts, async (script) => {
        const { callers, unanswered } = await play(script);
        expect(describeAll(callers.filter((caller) => !isOwnAnswer(caller, script)))).toEqual([]);
        expect(describeAll(unanswered)).toEqual([]);
        for (const { answer } of callers) kinds.add(answer!.split(' ')[0]);
      }),
      runs(300),
    );
    expect([...kinds].sort()).toEqual(['abort', 'error', 'timeout', 'value']);
  },
  AN_HOUR,
);

test(
  'no pending run holds a caller who has left, unless that caller started one',
  async () => {
    let watched = 0;
    async function expectGone(callers: Caller[], pendingRuns: number) {
      if (pendingRuns === 0) return;
      let held = callers.filter(({ answer, hasStartedRun }) => answer && !hasStartedRun);
      watched += held.length;
      for (let round = 0; round < 5 && held.length > 0; round++) {
        // A WeakRef holds its target until the current task ends.
        await settled();
        gc();
        held = held.filter(({ belongings }) => belongings.some((object) => object.deref()));
      }
      expect(describeAll(held)).toEqual([]);
    }
    await fc.assert(
      fc.asyncProperty(scripts, async (script) => void (await play(script, expectGone))),
      { ...runs(100), examples: [[SPLIT_CROWD]] },
    );
    expect(watched).toBeGreaterThan(100);
  },
  AN_HOUR,
);
