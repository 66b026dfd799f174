import { conditional, copyOnRead, lru, memoize, stampede, ttl, type Middleware } from 'memofold';
import { policy, type Setup, type Subject, type Value, type World } from './reference';

/** What must make no difference to the results. */
export interface Dress {
  /** Gives the built-ins in `use`, in an order that these ranks decide, and not as options. */
  order?: number[];
  copyOnRead: boolean;
  namespace: boolean;
  adaptive: boolean;
  timeout: boolean;
}

/** One key of each way of storing keys. */
export const ARGUMENTS: Record<string, () => unknown[]> = {
  a: () => [1],
  b: () => ['1'],
  c: () => [1, undefined],
  d: () => [{ at: new Date(1), ids: [1, 2] }],
  e: () => [{ at: new Date(1), ids: [1, 3] }],
};
const keyOf = (args: unknown[]) =>
  Object.keys(ARGUMENTS).find((key) => JSON.stringify(ARGUMENTS[key]()) === JSON.stringify(args))!;

/** The real memoizer, behind the interface of the reference. */
export function subject(setup: Setup, dress: Dress, world: World): Subject {
  const { maxSize, maxBytes, minBytes, sliding } = setup;
  const lifetime = setup.ttl === 'bySize' ? policy.ttl : setup.ttl;
  const stale = setup.stale && { beta: 0, ...setup.stale };
  const unless = setup.unless ? policy.unless : undefined;
  const limits = (maxSize ?? maxBytes) && {
    maxSize,
    maxBytes,
    minBytes,
    sizeOf: maxBytes === undefined ? undefined : policy.sizeOf,
    permanent: setup.permanent && policy.permanent,
    eviction: dress.adaptive ? ('adaptive' as const) : undefined,
  };
  const builtIns = [
    lifetime !== undefined && ttl(lifetime, { sliding }),
    limits && lru(limits),
    stale && stampede(stale),
    unless && conditional({ unless }),
    dress.copyOnRead && copyOnRead(),
  ];
  const { order } = dress;
  const policies = order
    ? {
        use: [0, 1, 2, 3, 4]
          .sort((a, b) => order[a] - order[b])
          .flatMap((at) => (builtIns[at] || []) as Middleware[]),
      }
    : { ttl: lifetime, sliding, ...limits, stampede: stale, unless, copyOnRead: dress.copyOnRead };

  const fn = memoize((...args: unknown[]) => world.run(keyOf(args)), {
    ...policies,
    async: setup.isAsync,
    retryWaiters: setup.retryWaiters,
    tags: policy.tags,
    version: world.version,
    namespace: dress.namespace ? () => 'tenant' : undefined,
    timeout: dress.timeout ? 1e9 : undefined,
    clock: world.now,
    onError: () => {},
  });
  fn.on('*', (event) => world.hear({ ...event, key: keyOf(event.key) }));

  return {
    call: (key) => fn(...ARGUMENTS[key]()),
    refresh: (key) => fn.refresh(...ARGUMENTS[key]()),
    warm: (value, ttl) => fn.warm(ARGUMENTS[value.key](), value, { ttl }),
    reset: () => fn.reset(),
    delete: (key) => fn.delete(...ARGUMENTS[key]()),
    resetTag: (size) => fn.resetTag(`size ${size}`),
    resetWhere: (size) => fn.resetWhere(({ value }) => value.size >= size),
    touch: (key, ttl) => fn.touch(ARGUMENTS[key](), { ttl }),
    prune: fn.prune,
    dump: () => JSON.parse(JSON.stringify(fn.dump())),
    load: (saved) => fn.load(saved),
    peek: (key) => fn.peek(...ARGUMENTS[key]()) as Value | undefined,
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
