// `ttl`, `lru`, adaptive eviction and `tags` by themselves are in ../scaling/operations.ts.
import {
  abortable,
  audit,
  batched,
  cacheErrors,
  createBudget,
  defineKind,
  dependencies,
  isKeyError,
  keepAlive,
  memoize,
  softTimeout,
  streamed,
  transactional,
  validate,
  weakKeys,
  type Middleware,
  type Options,
} from 'memofold';

/** Makes a new cache, calls it for all these ids at once, and says how many calls that took. */
export type Workload = (ids: number[]) => Promise<number>;

type Ask = (id: number) => Promise<unknown>;

const HOUR = 3_600_000;
const DOWN = new Error('The source is down.');

const load = async (id: number): Promise<number> => id;
const loadMany: (ids: number[], signal?: AbortSignal) => Promise<number[]> = async (ids) => ids;

function check(isRight: boolean): void {
  if (!isRight) throw new Error('The workload gave a wrong result.');
}

/** Every call must answer with its id. */
async function askAll(ids: number[], ask: Ask): Promise<number> {
  check((await Promise.all(ids.map((id) => ask(id)))).every((answer, at) => answer === ids[at]));
  return ids.length;
}

/** Each id misses, and then hits. */
const twice = async (ids: number[], ask: Ask): Promise<number> =>
  (await askAll(ids, ask)) + (await askAll(ids, ask));

const withOptions =
  (options: (size: number) => Options<typeof load>): Workload =>
  (ids) =>
    twice(ids, memoize(load, options(ids.length)));

const using = (middleware: () => Middleware): Workload =>
  withOptions(() => ({ use: [middleware()] }));

/** Everyone joins one run, which fails, and then its retry. With a signal, every other caller leaves. */
async function retryAll(ids: number[], isAbortable: boolean): Promise<number> {
  let runs = 0;
  const failOnce: (signal?: AbortSignal) => Promise<number> = async () =>
    runs++ === 0 ? Promise.reject(DOWN) : 1;
  const fn = memoize(failOnce, {
    retryWaiters: true,
    use: isAbortable ? [abortable()] : [],
  });
  const [stays, leaves] = isAbortable ? [new AbortController(), new AbortController()] : [];
  const outcomes = Promise.allSettled(ids.map((id) => fn((id % 2 ? leaves : stays)?.signal)));
  leaves?.abort();
  const answered = (await outcomes).filter(({ status }) => status === 'fulfilled');
  check(runs === 2 && answered.length === ids.length / (isAbortable ? 2 : 1) - 1);
  return ids.length;
}

/** Every entry has expired and its refresh does not end, so each caller gets the stale value. */
async function serveStale(ids: number[], options: Options<typeof load>): Promise<number> {
  let now = 0;
  const slow = async (id: number): Promise<number> => (now === 0 ? id : new Promise(() => {}));
  const fn = memoize(slow, { ...options, ttl: HOUR, clock: () => now });
  await askAll(ids, fn);
  now = HOUR + 1;
  return ids.length + (await askAll(ids, fn));
}

class Id {
  constructor(readonly value: number) {}
}

export const workloads: Record<string, Workload> = {
  conditional: withOptions(() => ({ if: (id) => id >= 0 })),
  maxBytes: withOptions((size) => ({ maxBytes: size * 4, sizeOf: () => 8 })),
  budget: withOptions((size) => ({
    budget: createBudget({ maxBytes: size * 4 }),
    sizeOf: () => 8,
  })),
  timeout: withOptions(() => ({ timeout: HOUR })),
  keepAlive: using(() => keepAlive(() => {})),
  audit: using(audit),
  stampede: (ids) => serveStale(ids, { stampede: { staleWhileRevalidate: HOUR } }),
  retryWaiters: (ids) => retryAll(ids, false),
  batched: (ids) => twice(ids, memoize(batched(loadMany))),

  copyOnRead(ids) {
    const fn = memoize(async (id: number) => ({ id }), { copyOnRead: true });
    return twice(ids, async (id) => (await fn(id)).id);
  },

  abortable(ids) {
    const { signal } = new AbortController();
    const fn = memoize(load as (id: number, signal: AbortSignal) => Promise<number>, {
      use: [abortable()],
    });
    return twice(ids, (id) => fn(id, signal));
  },

  cacheErrors(ids) {
    const fail: Ask = async () => Promise.reject(DOWN);
    const fn = memoize(fail, { use: [cacheErrors(HOUR)] });
    return twice(ids, (id) => fn(id).catch((error) => error === DOWN && id));
  },

  async validate(ids) {
    const fn = memoize(load, { use: [validate((value) => typeof value === 'number')] });
    await askAll(ids, fn);
    const snapshot = fn.dump();
    fn.reset();
    check(fn.load(snapshot) === ids.length);
    return ids.length + (await askAll(ids, fn));
  },

  weakKeys(ids) {
    const objects = ids.map((id) => new Id(id));
    const fn = memoize(async ({ value }: Id) => value, { use: [weakKeys()] });
    return twice(ids, (id) => fn(objects[id]!));
  },

  defineKind(ids) {
    const kind = defineKind({
      name: 'Id',
      is: (value) => value instanceof Id,
      encode: ({ value }: Id) => value,
      decode: (value) => new Id(value),
    });
    const fn = memoize(async ({ value }: Id) => value, { use: [kind] });
    return twice(ids, (id) => fn(new Id(id)));
  },

  async transactional(ids) {
    const tx = transactional();
    const fn = memoize(load, { use: [tx] });
    await askAll(ids, fn);
    await tx.run(() => askAll(ids, (id) => (fn.reset(id), fn(id))));
    check(fn.stats().size === 0);
    return 2 * ids.length;
  },

  streamed(ids) {
    const fn = memoize(
      streamed(async function* () {
        yield 1;
      }),
    );
    return twice(ids, async (id) => {
      let sum = 0;
      for await (const chunk of fn()) sum += chunk;
      return sum * id;
    });
  },

  dependencies(ids) {
    const use = [dependencies()];
    const inner = memoize(load, { use });
    return twice(
      ids,
      memoize(async (id: number) => inner(id), { use }),
    );
  },

  'batched+dependencies'(ids) {
    const use = [dependencies()];
    const inner = memoize(batched(loadMany), { use });
    const readAll = async (keys: number[]): Promise<number[]> =>
      Promise.all(keys.map((key) => inner(key)));
    return twice(ids, memoize(batched(readAll), { use }));
  },

  'batched+abortable'(ids) {
    const { signal } = new AbortController();
    const fn = memoize(batched(loadMany), { use: [abortable()] });
    return twice(ids, (id) => fn(id, signal));
  },

  'batched+cacheErrors'(ids) {
    const fn = memoize(
      batched(async (keys: number[]) => keys.map(() => DOWN)),
      {
        use: [cacheErrors((error) => (isKeyError(error) ? HOUR : 0))],
      },
    );
    return twice(ids, (id) => fn(id).catch((error) => error === DOWN && id));
  },

  'abortable+retryWaiters': (ids) => retryAll(ids, true),

  'softTimeout+stampede': (ids) =>
    serveStale(ids, { stampede: { staleIfError: HOUR }, use: [softTimeout(1)] }),

  /** A chain in which each entry has a tag of its own, and takes on all those before it. */
  async 'tags+dependencies'(ids) {
    const fn: { (id: number): number; resetTag(tag: string): unknown; has(id: number): boolean } =
      memoize((id: number): number => (id === 0 ? 0 : fn(id - 1) + 1), {
        use: [dependencies()],
        tags: (_, id) => [`id:${id}`],
      });
    const calls = await twice(ids, async (id) => fn(id));
    fn.resetTag('id:0');
    check(!fn.has(ids.length - 1));
    return calls;
  },

  async 'cacheErrors+dependencies'(ids) {
    const graph = dependencies();
    const inner = memoize(load, { use: [graph] });
    const fn = memoize(async (id: number) => (await inner(id), Promise.reject(DOWN)), {
      use: [graph, cacheErrors(HOUR)],
    });
    const calls = await twice(ids, (id) => fn(id).catch((error) => error === DOWN && id));
    for (const id of ids) inner.reset(id);
    return calls;
  },
};
