import * as full from 'memofold';
import * as lite from 'memofold/lite';
import { policy, type Setup, type Subject, type Value, type World } from './reference';

/** What must make no difference to the results. */
export interface Dress {
  entryPoint: 'memofold' | 'memofold/lite';
  /** Decides the order of the middleware in `use`. */
  ranks: number[];
  /** Gives the built-ins in `use`, and not as options. */
  inUse: boolean;
  /** With no listener, tags or version, any of which needs the engine. */
  bare: boolean;
  /** With a middleware that does nothing, so that it is on the engine from the start. */
  onEngine: boolean;
  copyOnRead: boolean;
  namespace: boolean;
  adaptive: boolean;
}

/** One key of each way of storing keys. */
export const ARGUMENTS: Record<string, () => unknown[]> = {
  a: () => [1],
  b: () => ['1'],
  c: () => [1, undefined],
  d: () => [{ at: new Date(1), ids: [1, 2] }],
  e: () => [{ at: new Date(1), ids: [1, 3] }],
};

/** The real memoizer, behind the interface of the reference. */
export function subject(setup: Setup, dress: Dress, world: World): Subject {
  // `batched` takes one argument, and `abortable` drops a last `undefined`.
  const argsOf = (key: string) =>
    key === 'c' && (setup.batched || setup.abortable) ? [ARGUMENTS.c()] : ARGUMENTS[key]();
  const keyOf = (args: unknown[]) =>
    Object.keys(ARGUMENTS).find((key) => JSON.stringify(argsOf(key)) === JSON.stringify(args))!;

  function run(...args: unknown[]) {
    const signal = args.at(-1) instanceof AbortSignal ? (args.pop() as AbortSignal) : undefined;
    return world.run(keyOf(args), signal);
  }
  function loadMany(firsts: unknown[], signal?: AbortSignal) {
    const keys = firsts.map((first) => keyOf([first]));
    world.send(keys);
    return keys.map((key) => world.run(key, signal));
  }

  const original = setup.batched ? (full.batched(loadMany, setup.batched) as typeof run) : run;
  const fn =
    dress.entryPoint === 'memofold'
      ? onFull(original, setup, dress, world)
      : onLite(original, setup);
  if (!dress.bare) fn.on('*', (event) => world.hear({ ...event, key: keyOf(event.key) }));

  return {
    call: (key, signal) => fn(...argsOf(key), ...(signal ? [signal] : [])),
    refresh: (key) => fn.refresh(...argsOf(key)),
    warm: (value, ttl) => fn.warm(argsOf(value.key), value, { ttl }),
    reset: () => fn.reset(),
    delete: (key) => fn.delete(...argsOf(key)),
    resetTag: (size) => fn.resetTag(`size ${size}`),
    resetWhere: (size) => fn.resetWhere(({ value }) => value.size >= size),
    touch: (key, ttl) => fn.touch(argsOf(key), { ttl }),
    prune: fn.prune,
    upgrade: () => fn.on('hit', () => {})(),
    dump: () => JSON.parse(JSON.stringify(fn.dump())),
    load: (saved) => fn.load(saved),
    peek: (key) => fn.peek(...argsOf(key)) as Value | undefined,
    entries: () =>
      fn
        .entries()
        .map(({ value, ttlRemaining, lruPosition }) => ({ value, ttlRemaining, lruPosition })),
    stats() {
      const { hits, misses, stores, evictions, expirations, errors, size, pending } = fn.stats();
      return { hits, misses, stores, evictions, expirations, errors, size, pending };
    },
  };
}

type Original = (...args: unknown[]) => Value | Promise<Value>;

function policiesOf(setup: Setup, dress: Dress) {
  return {
    ttl: setup.ttl === 'bySize' ? policy.ttl : setup.ttl,
    sliding: setup.sliding,
    stampede: setup.stale && { beta: 0, ...setup.stale },
    unless: setup.unless ? policy.unless : undefined,
    copyOnRead: dress.copyOnRead,
  };
}

function builtIns(setup: Setup, dress: Dress) {
  const { ttl, sliding, stampede, unless, copyOnRead } = policiesOf(setup, dress);
  return [
    ttl !== undefined && full.ttl(ttl, { sliding }),
    stampede && full.stampede(stampede),
    unless && full.conditional({ unless }),
    copyOnRead && full.copyOnRead(),
  ];
}

/** These and the middleware for a slow source, in the order of the ranks. */
function useOf(others: unknown[], setup: Setup, { ranks }: Dress, world: World) {
  return [
    setup.abortable && full.abortable(),
    setup.cacheErrors !== undefined && full.cacheErrors(setup.cacheErrors),
    setup.softTimeout !== undefined && full.softTimeout(setup.softTimeout),
    setup.keepAlive && full.keepAlive(world.waitUntil),
    ...others,
  ]
    .map((middleware, at) => ({ middleware, rank: ranks[at] }))
    .sort((a, b) => a.rank - b.rank)
    .flatMap(({ middleware }) => (middleware || []) as full.Middleware[]);
}

function onFull(original: Original, setup: Setup, dress: Dress, world: World) {
  const { maxSize, maxBytes, minBytes } = setup;
  const limits = (maxSize ?? maxBytes) && {
    maxSize,
    maxBytes,
    minBytes,
    sizeOf: maxBytes === undefined ? undefined : policy.sizeOf,
    permanent: setup.permanent && policy.permanent,
    eviction: dress.adaptive ? ('adaptive' as const) : undefined,
  };
  const inUse = dress.inUse ? [...builtIns(setup, dress), limits && full.lru(limits)] : [];
  return full.memoize(original, {
    ...(!dress.inUse && { ...policiesOf(setup, dress), ...limits }),
    ...(!dress.bare && { tags: policy.tags, version: world.version }),
    use: useOf(inUse, setup, dress, world).concat(dress.onEngine ? () => ({}) : []),
    async: setup.isAsync,
    retryWaiters: setup.retryWaiters,
    namespace: dress.namespace ? () => 'tenant' : undefined,
    timeout: setup.timeout,
    clock: world.now,
    onError: () => {},
  });
}

/** The player keeps to the methods that it has. */
function onLite(original: Original, { isAsync, ttl, maxSize }: Setup) {
  const fn = isAsync ? async (...args: unknown[]) => original(...args) : original;
  return lite.memoize(fn, { ttl: ttl as number, maxSize }) as ReturnType<typeof onFull>;
}
