import {
  abortable,
  audit,
  batched,
  byReference,
  cacheErrors,
  createMemoizer,
  defineKind,
  dependencies,
  keepAlive,
  memoize,
  softTimeout,
  validate,
  wallClock,
  weakKeys,
} from 'memofold';
import { manualClock } from 'memofold/testing';
import { expectJson, failureOf, type Jobs } from './job.js';

const codeOf = (error: unknown): unknown => (error as { code?: string }).code;

/** The middleware that is imported by name. These jobs too need only what every runtime has. */
export const middleware: Jobs = {
  async 'the misses of one turn make one batch'() {
    const batches: number[][] = [];
    const loadMany = (ids: number[]): number[] => (batches.push(ids), ids.map((id) => -id));
    const load = memoize(batched(loadMany));
    const later = Promise.resolve(2).then((id) => load(id));
    expectJson(await Promise.all([load(1), later, load(1)]), [-1, -2, -1]);
    expectJson(batches.map(String), ['1,2']);
  },

  async 'a caller who aborts leaves the run to the others'() {
    const load = memoize(async (id: number, signal?: AbortSignal) => [await id, signal?.aborted], {
      use: [abortable()],
    });
    const controller = new AbortController();
    const calls = [load(7, controller.signal), load(7)];
    controller.abort(new Error('left'));
    expectJson([(await failureOf(() => calls[0])).message, await calls[1]], ['left', [7, false]]);
  },

  async 'a failure is remembered for its lifetime'() {
    let runs = 0;
    const clock = manualClock();
    const fail = (): Promise<never> => Promise.reject(new Error(`try ${++runs}`));
    const load = memoize(fail, { use: [cacheErrors(1_000)], clock });
    const messages = [(await failureOf(load)).message, (await failureOf(load)).message];
    clock.advance(1_000);
    expectJson([...messages, (await failureOf(load)).message], ['try 1', 'try 1', 'try 2']);
  },

  async 'a slow refresh gives the stale value, and is kept alive until it is stored'() {
    const clock = manualClock();
    const work: Promise<void>[] = [];
    const runs: ((value: string) => void)[] = [];
    const load = memoize(() => new Promise<string>((resolve) => runs.push(resolve)), {
      ttl: 1_000,
      stampede: { staleIfError: 60_000 },
      use: [softTimeout(1), keepAlive((promise) => work.push(promise))],
      clock,
    });
    await Promise.all([load(), runs[0]!('old')]);
    clock.advance(1_000);
    expectJson(await load(), 'old');
    runs[1]!('new');
    await Promise.all(work);
    expectJson(load.peek(), 'new');
  },

  'a reset reaches what depends on the call'() {
    let runs = 0;
    const use = [dependencies()];
    const price = memoize((id: string) => `${id} ${++runs}`, { use });
    const label = memoize((id: string) => price(id), { use });
    expectJson([label('tea'), label('jam')], ['tea 1', 'jam 2']);
    price.reset('tea');
    expectJson([label('tea'), label('jam')], ['tea 3', 'jam 2']);
  },

  'an old shape is a miss, and an impure function is found'() {
    const codes: unknown[] = [];
    const before = memoize(() => 'text');
    before();
    let runs = 0;
    const count = memoize(() => ++runs, {
      use: [validate((value) => typeof value === 'number'), audit()],
      onError: (error) => codes.push(codeOf(error)),
    });
    expectJson([count.load(before.dump() as never), count(), count()], [0, 1, 1]);
    expectJson(codes, ['INVALID_VALUE', 'MISMATCH']);
  },

  'a class that is taught is compared by value, also after a snapshot'() {
    const locale = defineKind({
      name: 'Locale',
      is: (value) => value instanceof Intl.Locale,
      encode: (value) => value.toString(),
      decode: (tag) => new Intl.Locale(tag),
    });
    let runs = 0;
    const widen = (given: Intl.Locale): Intl.Locale => (runs++, given.maximize());
    const [first, second] = [memoize(widen, { use: [locale] }), memoize(widen, { use: [locale] })];
    first(new Intl.Locale('de'));
    second.load(JSON.parse(JSON.stringify(first.dump())));
    expectJson([second(new Intl.Locale('de')).region, runs], ['DE', 1]);
  },

  async 'objects are compared by reference where that is asked for'() {
    let runs = 0;
    const count: (tree: object, options: object) => number = () => ++runs;
    const [tree, twin] = [{}, {}];
    // With an older compatibility date, workerd has no weak references.
    const canBeWeak = typeof WeakRef === 'function';
    const weakly = (): typeof count => memoize(count, { use: [weakKeys()] });
    if (!canBeWeak) expectJson((await failureOf(weakly)).code, 'UNSUPPORTED');
    const weak = canBeWeak ? weakly() : memoize(count, { key: 'identity' });
    expectJson([weak(tree, tree), weak(twin, tree), weak(tree, tree)], [1, 2, 1]);
    const mixed = memoize(count, { key: (root, options) => [byReference(root), options] });
    expectJson([mixed(tree, {}), mixed(twin, {}), mixed(tree, {})], [3, 4, 3]);
  },

  'a thenable is kept as it is, on the wall clock'() {
    const builder = { then: (): void => expectJson('then was called', '') };
    const query = memoize(() => builder, { awaitResult: false, ttl: 60_000, clock: wallClock() });
    expectJson([query() === builder, query() === builder, query.stats().hits], [true, true, 1]);
  },
};

export const withAsyncLocalStorage: Jobs = {
  async 'a dependency is followed across await'() {
    let runs = 0;
    const app = createMemoizer({ use: [dependencies()] });
    const price = app.memoize(async () => ++runs);
    const total = app.memoize(async (count: number) => (await count) * (await price()));
    expectJson([await total(10), price.reset(), await total(10)], [10, 1, 20]);
  },
};

export const withoutAsyncLocalStorage: Jobs = {
  async 'an async function is refused a place in a graph'() {
    const error = await failureOf(() => memoize(async () => 1, { use: [dependencies()] }));
    expectJson(error.code, 'UNSUPPORTED');
  },
};
