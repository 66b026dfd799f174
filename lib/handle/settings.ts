import { checkArgument, checkOptions, flavourOf, FUNCTION, refuseOption } from '../check';
import { defaultClock } from '../clock';
import type { EngineSettings } from '../core/engine';
import type { OnError } from '../core/events';
import { carriedBy } from '../core/layer';
import type { Middleware } from '../core/layer';
import type { Comparison } from '../data/tokens';
import { conditional } from '../middleware/conditional';
import { copyOnRead } from '../middleware/copy-on-read';
import { lru } from '../middleware/lru';
import { retryWaiters } from '../middleware/retry-waiters';
import { stampede } from '../middleware/stampede';
import { tags } from '../middleware/tags';
import { timeout } from '../middleware/timeout';
import { ttl } from '../middleware/ttl';
import { OPTION_ALIASES, OPTION_RULES } from './option-rules';
import type { LooseOptions, ScopeOption } from './options';

const LOCAL_TIER_SIZE = 10_000;

const DECISIONS = ['ttl', 'if', 'unless', 'sizeOf', 'permanent'] as const;

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** A function and its options, checked and expanded. Any number of caches can be made from one. */
export interface Settings extends EngineSettings {
  readonly fn: Method;
  readonly name: string;
  readonly hasExplicitName: boolean;
  readonly comparison: Comparison;
  readonly key: Method | undefined;
  readonly maxArgs: number | undefined;
  readonly version: Method | undefined;
  readonly namespace: string | Method | undefined;
  /** The tags of every computed result, where they are known ahead of it. */
  readonly fixedTags: readonly string[] | undefined;
  /** Whether a callback or middleware of the user's decides about results. */
  readonly hasCallbacks: boolean;
  readonly onError: OnError | undefined;
  readonly scope: ScopeOption | undefined;
  readonly hasStore: boolean;
  /** Set for a named cache's own handle, which acts on the namespaces of all its functions. */
  readonly ownsAll?: boolean;
  /** Set for a method, so that a cause is warned of once, not once for each instance. */
  readonly warned?: Set<string>;
}

export function settingsOf(fn: unknown, options: LooseOptions = {}): Settings {
  const flavour = flavourOf(checkArgument('What is memoized', fn, FUNCTION));
  if (flavour.includes('Generator')) {
    refuseOption('A generator can be read only once. Memoize a function that returns an array.');
  }
  if (typeof options === 'function')
    refuseOption('The options must be an object. Give the function as `{ key }`.');
  checkOptions('memoize()', options, OPTION_RULES, OPTION_ALIASES);
  const { key, store, scope, name = (fn as Method).name } = options;
  const comparison = typeof key === 'string' ? key : 'value';
  const hasFixedTags = typeof options.tags !== 'function' && !options.use?.length;
  const isAsync = !!(options.async || store) || flavour === 'AsyncFunction';
  const middleware = withStore(middlewareOf(options), options, name, comparison).concat(
    carriedBy(fn) ?? [],
  );
  for (const { check } of middleware)
    check?.({ fn: fn as Method, isAsync, options: { ...options }, middleware });

  return {
    fn: (carriedBy(fn)?.uncached ?? fn) as Method,
    name,
    hasExplicitName: options.name !== undefined,
    isAsync,
    comparison,
    key: typeof key === 'function' ? key : undefined,
    maxArgs: options.maxArgs,
    version: options.version,
    namespace: options.namespace,
    fixedTags: hasFixedTags ? [...((options.tags as string[] | undefined) ?? [])] : undefined,
    hasCallbacks: !hasFixedTags || DECISIONS.some((name) => typeof options[name] === 'function'),
    clock: options.clock ?? defaultClock,
    onError: options.onError,
    scope,
    hasStore: store !== undefined,
    middleware,
  };
}

/** Options are shorthand for middleware. Those in `use` go outside them. */
function middlewareOf(options: LooseOptions): Middleware[] {
  const { maxSize, eviction, maxBytes, minBytes, sizeOf, permanent, sliding, budget } = options;
  const { stampede: early, copyOnRead: copy, tags: source } = options;
  // A budget uses `sizeOf` and `permanent` too, so with one they call for no limit of their own.
  const limits = {
    maxSize,
    eviction,
    maxBytes,
    minBytes,
    permanent,
    sizeOf: budget && !maxBytes ? undefined : sizeOf,
  };
  if (options.localTtl && !options.use?.some(({ id }) => id === 'lru'))
    limits.maxSize ??= LOCAL_TIER_SIZE;
  const isLimited =
    (limits.maxSize ?? eviction ?? maxBytes ?? minBytes) !== undefined ||
    (!budget && (sizeOf || permanent));

  const middleware = [
    ...(options.use ?? []),
    (options.if ?? options.unless) && conditional({ if: options.if, unless: options.unless }),
    early !== undefined && early !== false && stampede(early === true ? {} : early),
    options.ttl !== undefined && ttl(options.ttl, { sliding }),
    budget?.attach({ sizeOf, permanent }),
    isLimited && lru(limits),
    copy && copyOnRead(copy === true ? undefined : copy),
    options.retryWaiters && retryWaiters,
    options.timeout && options.timeout < Infinity && timeout(options.timeout),
    source && tags(typeof source === 'function' ? source : [...source]),
  ].filter((given) => typeof given === 'function');

  const ids = middleware.flatMap(({ id }) => id ?? []);
  const twice = ids.find((id, index) => ids.indexOf(id) < index);
  if (twice) refuseOption(`\`${twice}\` is given twice, in \`use\` or as an option. Keep one.`);
  if (sliding && options.ttl === undefined)
    refuseOption('`sliding` needs the option `ttl`: add it, or use ttl(ms, { sliding }).');
  if (ids.includes('stampede') && !ids.includes('ttl'))
    refuseOption('`stampede` needs `ttl`: add it.');
  return middleware;
}

/** The store goes innermost: other middleware see its round trip as part of the run. */
function withStore(
  middleware: Middleware[],
  options: LooseOptions,
  name: string,
  comparison: Comparison,
): Middleware[] {
  const { store, localTtl, namespace } = options;
  if (!store)
    return localTtl
      ? refuseOption('`localTtl` needs `store`. Without one, use `ttl`.')
      : middleware;
  const stores = [store].flat();
  return [
    ...middleware,
    ...stores[0]!.attach({ name, stores, localTtl, namespace, comparison, middleware, options }),
  ];
}
