import fc from 'fast-check';
import { batched, cacheErrors, dependencies, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { settled } from '../../support/calls';
import { runs } from '../../support/property';

const KEYS = 3;
const small = fc.nat(11);

/** What a call does while its source is at one version. */
const plan = fc.record({
  reads: fc.array(fc.tuple(small, small), { maxLength: 3 }),
  pauses: fc.subarray(['first', 'between', 'last']),
  isParallel: fc.boolean(),
  outcome: fc.constantFrom('kept', 'kept', 'kept', 'kept', 'refused', 'thrown'),
});

const definition = fc.record({
  isAsync: fc.boolean(),
  /** The first applies only to an async function. */
  extras: fc.constantFrom([], [], [], ['batched'], ['cacheErrors'], ['batched', 'cacheErrors']),
  ttl: fc.constantFrom(undefined, undefined, 3, 8),
  maxSize: fc.constantFrom(undefined, undefined, 1, 2),
  hasListKeys: fc.boolean(),
  plans: fc.array(plan, { minLength: 2, maxLength: 5 }),
});

const RESETS = ['reset', 'resetAll', 'resetTag', 'resetWhere', 'refresh', 'warm'];

const command = fc.record({
  type: fc.oneof(
    { arbitrary: fc.constant('call'), weight: 5 },
    { arbitrary: fc.constantFrom('resume', 'resume', 'resumeAll'), weight: 4 },
    { arbitrary: fc.constantFrom(...RESETS), weight: 3 },
    { arbitrary: fc.constant('advance'), weight: 1 },
  ),
  at: small,
  key: fc.nat(KEYS - 1),
  /** How many promise jobs run before the next command; with none given, all. */
  jobs: fc.option(fc.nat(8), { nil: undefined, freq: 2 }),
});

/** A result, or what is thrown. `parts` has every result that it was computed from, itself too. */
interface Value {
  at: number;
  key: number;
  version: number;
  outcome: string;
  startedAt: number;
  deadline: number;
  parts: Value[];
}

/**
 * Functions that read each other at random, with no circle. Each call also reads a source of its
 * own, which changes whenever that call is reset.
 */
class World {
  readonly clock = manualClock();
  readonly handles;
  readonly paused: (() => void)[] = [];
  readonly answers: Promise<unknown>[] = [];
  readonly violations: unknown[] = [];
  readonly returned: Value[] = [];
  readonly stored = new Set<Value>();
  readonly versions: number[][];
  /** The oldest version of each source that a call may still show. */
  readonly floors: number[][];
  /** The last step at which each call may have been reset. */
  readonly touched: number[][];
  step = 0;

  constructor(readonly definitions) {
    const grid = (fill) => definitions.map(() => Array(KEYS).fill(fill));
    [this.versions, this.floors, this.touched] = [grid(0), grid(0), grid(-1)];
    const graph = dependencies();
    this.handles = definitions.map(({ isAsync, extras, ttl, maxSize }, at) => {
      const fn = isAsync ? async (key) => this.runAsync(at, key) : (key) => this.runSync(at, key);
      const keyOf = (given) => given.key ?? given;
      const source = this.isBatched(at)
        ? batched((keys) => this.runBatch(at, keys.map(keyOf)))
        : (given) => fn(keyOf(given));
      const others = extras.includes('cacheErrors') ? [cacheErrors(5)] : [];
      const handle = memoize(source, {
        use: others.toSpliced(at % 2, 0, graph),
        ttl,
        maxSize,
        clock: this.clock,
        tags: ({ key }) => [`${at} ${key}`],
        if: ({ outcome }) => outcome === 'kept',
        onError: (error) => this.violations.push(error),
      });
      return (handle.on('store', ({ value }) => this.stored.add(value)), handle);
    });
  }

  isBatched(at) {
    return this.definitions[at].isAsync && this.definitions[at].extras.includes('batched');
  }

  argument = (at, key) => (this.definitions[at].hasListKeys ? { key } : key);
  peek = (at, key): Value | undefined => this.handles[at].peek(this.argument(at, key));
  held = () =>
    this.floors.flatMap((keys, at) => keys.flatMap((_, key) => this.peek(at, key) ?? []));

  /** What a call returns or throws. Nothing in it may be older than a reset before the call. */
  call(at, key, method = this.handles[at]) {
    const floors = this.floors.map((keys) => [...keys]);
    const check = (value: Value) => {
      if (!value.parts) this.violations.push(value);
      else if (value.parts.some((part) => part.version < floors[part.at][part.key]))
        this.violations.push(`call ${at} ${key} gave an old value`);
      return value;
    };
    try {
      const result = method(this.argument(at, key));
      return result instanceof Promise ? result.then(check, check) : check(result);
    } catch (thrown) {
      return check(thrown as Value);
    }
  }

  begin(at, key) {
    const { plans, isAsync } = this.definitions[at];
    const version = this.versions[at][key];
    const chosen = plans[(key + version) % plans.length];
    const reads = chosen.reads
      .map(([callee, its]) => [callee % (at + 1), its % KEYS])
      .filter(([callee, its]) => callee < at || (its < key && !this.isBatched(at)))
      .filter(([callee]) => isAsync || !this.definitions[callee].isAsync);
    const own = { at, key, version, outcome: chosen.outcome, startedAt: this.step };
    return { ...chosen, reads, own };
  }

  finish(own, inputs: Value[]): Value {
    const lifetime = own.outcome === 'kept' ? this.definitions[own.at].ttl : undefined;
    const deadlines = inputs.map(({ deadline }) => deadline);
    const value = {
      ...own,
      deadline: Math.min(this.clock() + (lifetime ?? Infinity), ...deadlines),
    };
    value.parts = [...new Set([value, ...inputs.flatMap(({ parts }) => parts)])];
    if (own.outcome === 'thrown') throw value;
    if (own.outcome === 'kept' && value.deadline > this.clock()) this.returned.push(value);
    return value;
  }

  runSync(at, key) {
    const { reads, own } = this.begin(at, key);
    return this.finish(
      own,
      reads.map(([callee, its]) => this.call(callee, its)),
    );
  }

  async runAsync(at, key) {
    const run = this.begin(at, key);
    return this.finish(run.own, await this.read(run));
  }

  /** Each result is computed from all that the batch read. Its run began at some earlier step. */
  async runBatch(at, keys) {
    const batch = keys.map((key) => this.begin(at, key));
    const inputs = (await Promise.all(batch.map((run) => this.read(run)))).flat();
    return batch.map(async ({ own }) => this.finish({ ...own, startedAt: 0 }, inputs));
  }

  async read({ reads, pauses, isParallel }): Promise<Value[]> {
    const pause = () => new Promise<void>((resume) => this.paused.push(resume));
    const inputs = [];
    if (pauses.includes('first')) await pause();
    for (const [callee, its] of reads) {
      inputs.push(this.call(callee, its));
      if (!isParallel) await inputs.at(-1);
      if (pauses.includes('between')) await pause();
    }
    if (pauses.includes('last')) await pause();
    return Promise.all(inputs);
  }

  /** Changes a source and resets its call. Returns which parts that may take entries with it. */
  reset(type, at, key): (part: Value) => boolean {
    const handle = this.handles[at];
    const argument = this.argument(at, key);
    const version = ++this.versions[at][key];
    const isExact = ['reset', 'refresh', 'warm'].includes(type);
    const entries = new Set(this.held());
    const step = this.step;
    this.touched[at] = this.touched[at].map((last, its) => (isExact && its !== key ? last : step));
    if (type !== 'refresh') this.floors[at][key] = version;

    if (type === 'reset') handle.reset(argument);
    if (type === 'resetAll') handle.reset();
    if (type === 'resetTag') handle.resetTag(`${at} ${key}`);
    if (type === 'resetWhere') handle.resetWhere(({ value }) => value.key === key);
    if (type === 'warm') {
      const value = this.finish({ at, key, version, outcome: 'kept', startedAt: step }, []);
      handle.warm([argument], this.definitions[at].isAsync ? Promise.resolve(value) : value);
    }
    if (type === 'refresh' || type === 'warm') {
      const done = (value) => {
        // A refresh that failed, or that a later reset may have beaten, leaves the old value.
        if (value.outcome !== 'thrown' && this.touched[at][key] === step)
          this.floors[at][key] = version;
        this.touched[at][key] = this.step;
      };
      const result = this.call(at, key, type === 'refresh' ? handle.refresh : handle);
      if (result instanceof Promise) this.answers.push(result.then(done));
      else done(result);
    }

    const isDoubtful = (part: Value) =>
      type === 'resetAll' ||
      (type === 'resetTag' && part.outcome !== 'kept') ||
      (type === 'resetWhere' && !entries.has(part));
    return (part) => part.at === at && (part.key === key || isDoubtful(part));
  }

  async perform({ type, at: anywhere, key, jobs }) {
    this.step++;
    const at = anywhere % this.handles.length;
    if (type === 'call') this.answers.push(this.call(this.handles.length - 1 - (at >> 1), key));
    else if (type === 'resume') this.paused.splice(anywhere % this.paused.length, 1)[0]?.();
    else if (type === 'resumeAll') await this.finishAll();
    else if (type === 'advance') {
      await settled();
      this.clock.advance(key + 1);
    } else {
      const before = new Set(this.held());
      const removed: Value[] = [];
      const stops = this.handles.map((handle) =>
        handle.on('evict', ({ value, reason }) => reason === 'reset' && removed.push(value)),
      );
      const isMeant = this.reset(type, at, key);
      for (const stop of stops) stop();
      // A beaten refresh takes the value that it was to replace, and so what depends on that.
      const isRefreshed = (part: Value) => part.version < this.versions[part.at][part.key];
      const unrelated = removed.filter(
        (value) => before.has(value) && !value.parts.some((it) => isMeant(it) || isRefreshed(it)),
      );
      if (unrelated.length > 0) this.violations.push(`${type} ${at} ${key} took too much`);
    }
    if (jobs === undefined) await settled();
    for (let left = jobs ?? 0; left > 0; left--) await null;

    for (const { at, key, parts, deadline } of this.held()) {
      if (deadline <= this.clock()) this.violations.push(`${at} ${key} outlives what it read`);
      if (parts.some((part) => part.version < this.floors[part.at][part.key]))
        this.violations.push(`${at} ${key} holds an old value`);
    }
  }

  async finishAll() {
    for (await settled(); this.paused.length > 0; await settled())
      for (const resume of this.paused.splice(0)) resume();
  }

  /** The results that were not stored, though no reset came near what they read. */
  lost = () =>
    this.returned
      .filter((value) => !this.stored.has(value))
      .filter(({ parts, startedAt }) =>
        parts.every(
          ({ at, key, version }) =>
            this.touched[at][key] < startedAt && version === this.versions[at][key],
        ),
      );
}

test('in a random graph, no call gives an old value, and nothing unrelated is recomputed', async () => {
  let [deepValues, beatenRuns] = [0, 0];
  await fc.assert(
    fc.asyncProperty(
      fc.array(definition, { minLength: 2, maxLength: 6 }),
      fc.array(command, { minLength: 10, maxLength: 60, size: 'max' }),
      async (definitions, commands) => {
        const world = new World(definitions);
        for (const next of commands) await world.perform(next);
        await world.finishAll();
        await Promise.all(world.answers);
        expect(world.violations).toEqual([]);
        expect(world.lost()).toEqual([]);
        deepValues += world.returned.filter(({ parts }) => parts.length > 3).length;
        beatenRuns += world.returned.filter((value) => !world.stored.has(value)).length;
      },
    ),
    runs(400),
  );
  expect(Math.min(deepValues, beatenRuns)).toBeGreaterThan(50);
});
