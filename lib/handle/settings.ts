import { keySettingsOf } from '../calls/keying';
import { checkFunction, isDeclaredAsync } from '../calls/original';
import type { Method } from '../calls/original';
import { checkOptions, refuseOption } from '../check';
import { defaultClock } from '../clock';
import type { EngineSettings } from '../core/engine';
import type { OnError } from '../calls/faults';
import type { Middleware, Setup } from '../core/layer';
import { carriedBy } from '../core/layer';
import { traitsOf } from '../core/traits';
import type { Comparison } from '../data/tokens';
import { conditional } from '../middleware/conditional';
import { copyOnRead } from '../middleware/copy-on-read';
import { lru } from '../middleware/lru';
import { retryWaiters } from '../middleware/retry-waiters';
import { stampede } from '../middleware/stampede';
import { tags } from '../middleware/tags';
import { timeout } from '../middleware/timeout';
import { ttl } from '../middleware/ttl';
import { BACKEND, checkVersion } from '../version';
import type { Versioned } from '../version';
import { Advice } from './advice';
import { OPTION_ALIASES, OPTION_RULES } from './option-rules';
import type { LooseOptions, ScopeOption } from './types/options';

const LOCAL_TIER_SIZE = 10_000;

const DECISIONS = ['ttl', 'if', 'unless', 'sizeOf', 'permanent'] as const;

/** A function and its options, checked and expanded. Any number of caches can be made from one. */
export interface Settings extends EngineSettings {
  readonly fn: Method;
  readonly awaitResult: boolean;
  readonly advisor: Advice;
  readonly name: string;
  readonly hasExplicitName: boolean;
  readonly comparison: Comparison;
  readonly key: Method | undefined;
  readonly maxArgs: number;
  readonly version: Method | undefined;
  readonly namespace: string | Method | undefined;
  /** The tags of every computed result, where they are known ahead of it. */
  readonly fixedTags: readonly string[] | undefined;
  /** Whether a callback or middleware of the user's decides about results. */
  readonly hasCallbacks: boolean;
  readonly onError: OnError | undefined;
  readonly scope: ScopeOption | undefined;
  readonly hasStore: boolean;
  /** Set where the options ask for no more than a plain cache does. Either may be `Infinity`. */
  readonly plainLimits: { readonly maxSize: number; readonly ttl: number } | undefined;
  /** Set for a named cache's own handle, which acts on the namespaces of all its functions. */
  readonly ownsAll?: boolean;
  /** Set for a method, so that a cause is warned of once, not once for each instance. */
  readonly warned?: Set<string>;
}

export function settingsOf(fn: unknown, options: LooseOptions = {}): Settings {
  checkFunction(fn);
  if (typeof options === 'function')
    refuseOption('The options must be an object. Give the function as `{ key }`.');
  checkOptions('memoize()', options, OPTION_RULES, OPTION_ALIASES);
  const { name = fn.name, awaitResult = true } = options;
  const { store, localTtl, namespace, version } = options;
  const { comparison, key, maxArgs } = keySettingsOf(options);
  const carried = carriedBy(fn);
  const original = (carried?.uncached ?? fn) as Method;
  const hasFixedTags = typeof options.tags !== 'function' && !options.use?.length;
  const isAsync = !!(options.async || store) || (isDeclaredAsync(original) && awaitResult);
  if (isAsync && !awaitResult)
    refuseOption('`awaitResult: false` cannot go with `async` or `store`. Keep one.');
  if (localTtl && !store) refuseOption('`localTtl` needs `store`. Use `ttl`.');

  const outer = middlewareOf(options);
  const stores = store && [store].flat();
  for (const { [BACKEND]: internals } of (stores ?? []) as { [BACKEND]?: Versioned }[])
    if (internals) checkVersion('The store', internals);
  // The store goes innermost: other middleware see its round trip as part of the run.
  const inner = stores?.[0]!.attach({
    name,
    stores,
    localTtl,
    namespace,
    comparison,
    middleware: outer,
    options,
  });
  const middleware = outer.concat(inner ?? []);
  if (carried?.outermost) middleware.unshift(carried);
  else if (carried) middleware.push(carried);
  checkSetup({
    fn,
    isAsync,
    options: options as Setup['options'],
    middleware,
    traits: traitsOf(middleware),
  });

  return {
    name,
    namespace,
    comparison,
    middleware,
    isAsync,
    awaitResult,
    key,
    maxArgs,
    fn: original,
    advisor: new Advice(name, {
      takesItemAlone: !key && maxArgs === Infinity && original.length < 3,
      comparesByValue: comparison !== 'identity',
      timesRunsTruly: !options.clock && !store,
    }),
    hasExplicitName: !!options.name,
    hasStore: !!store,
    plainLimits: plainLimitsOf(options, middleware),
    fixedTags: hasFixedTags ? [...((options.tags as string[] | undefined) ?? [])] : undefined,
    hasCallbacks: !hasFixedTags || DECISIONS.some((name) => typeof options[name] === 'function'),
    version: typeof version === 'function' || version === undefined ? version : () => version,
    scope: options.scope,
    onError: options.onError,
    clock: options.clock ?? defaultClock,
  };
}

/** Refuses a middleware that is given twice, and runs the `check` of each. */
function checkSetup(setup: Setup): void {
  const { middleware } = setup;
  middleware.forEach(({ id, check }, index) => {
    if (id && middleware.findIndex((other) => other.id === id) < index)
      refuseOption(`\`${id}\` is given twice. Keep one.`);
    check?.({ ...setup });
  });
}

function plainLimitsOf(
  options: LooseOptions,
  middleware: readonly Middleware[],
): Settings['plainLimits'] {
  const { maxSize = Infinity, ttl = Infinity } = options;
  const isPlain =
    !options.use?.length &&
    middleware.every(({ id }) => id === 'ttl' || id === 'lru') &&
    typeof ttl === 'number' &&
    typeof options.namespace !== 'function' &&
    options.eviction !== 'adaptive' &&
    options.version === undefined &&
    !(options.sliding || options.maxBytes || options.permanent) &&
    // Given outright, it keeps the order of use, which a plain cache does only under a real limit.
    options.maxSize !== Infinity;
  return isPlain ? { maxSize, ttl } : undefined;
}

const defersResets = ({ traits }: Middleware): boolean => traits?.defersResets === true;

/** Options are shorthand for middleware. Those in `use` go outside them. */
function middlewareOf(options: LooseOptions): Middleware[] {
  const { maxSize, eviction, maxBytes, minBytes, sizeOf, permanent, sliding, budget } = options;
  const { use = [] } = options;
  // A budget uses `sizeOf` and `permanent` too, so with one they call for no limit of their own.
  const limits = { maxSize, eviction, maxBytes, minBytes, sizeOf, permanent };
  if (budget && !maxBytes) limits.sizeOf = undefined;
  if (options.localTtl && !traitsOf(use).limitsSize) limits.maxSize ??= LOCAL_TIER_SIZE;
  const isLimited =
    (limits.maxSize ?? eviction ?? maxBytes ?? minBytes) !== undefined ||
    (!budget && (sizeOf || permanent));
  if (sliding && options.ttl === undefined)
    refuseOption('`sliding` needs the option `ttl`, or ttl(ms, { sliding }).');

  return [
    ...use.filter(defersResets),
    ...use.filter((middleware) => !defersResets(middleware)),
    (options.if ?? options.unless) && conditional({ if: options.if, unless: options.unless }),
    (options.stampede ?? false) !== false &&
      stampede(options.stampede === true ? undefined : (options.stampede as number)),
    options.ttl !== undefined && ttl(options.ttl, { sliding }),
    budget?.attach({ sizeOf, permanent }),
    isLimited && lru(limits),
    options.copyOnRead && copyOnRead(options.copyOnRead === true ? undefined : options.copyOnRead),
    options.retryWaiters && retryWaiters,
    options.timeout! < Infinity && timeout(options.timeout!),
    options.tags && tags(typeof options.tags === 'function' ? options.tags : [...options.tags]),
  ].filter((given) => typeof given === 'function');
}
