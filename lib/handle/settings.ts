import { checkOptions, refuseOption } from '../check';
import { defaultClock } from '../clock';
import type { EngineSettings } from '../core/engine';
import type { OnError } from '../core/events/types';
import type { Middleware } from '../core/layer';
import { checkFunction, completeSetup } from '../core/setup';
import type { Comparison } from '../data/tokens';
import { conditional } from '../middleware/conditional';
import { copyOnRead } from '../middleware/copy-on-read';
import { lru } from '../middleware/lru';
import { retryWaiters } from '../middleware/retry-waiters';
import { stampede } from '../middleware/stampede';
import { tags } from '../middleware/tags';
import { timeout } from '../middleware/timeout';
import { ttl } from '../middleware/ttl';
import { Advice } from './advice';
import { OPTION_ALIASES, OPTION_RULES } from './option-rules';
import type { LooseOptions, ScopeOption } from './types/options';

const LOCAL_TIER_SIZE = 10_000;

const DECISIONS = ['ttl', 'if', 'unless', 'sizeOf', 'permanent'] as const;

export type Method = (this: unknown, ...args: unknown[]) => unknown;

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
  /** Set for a named cache's own handle, which acts on the namespaces of all its functions. */
  readonly ownsAll?: boolean;
  /** Set for a method, so that a cause is warned of once, not once for each instance. */
  readonly warned?: Set<string>;
}

export function settingsOf(fn: unknown, options: LooseOptions = {}): Settings {
  const isDeclaredAsync = checkFunction(fn);
  if (typeof options === 'function')
    refuseOption('The options must be an object. Give the function as `{ key }`.');
  checkOptions('memoize()', options, OPTION_RULES, OPTION_ALIASES);
  const { name = (fn as Method).name, awaitResult = true, maxArgs = Infinity } = options;
  const { store, localTtl, namespace } = options;
  const key = typeof options.key === 'function' ? options.key : undefined;
  const comparison = typeof options.key === 'string' ? options.key : 'value';
  const hasFixedTags = typeof options.tags !== 'function' && !options.use?.length;
  const isAsync = !!(options.async || store) || (isDeclaredAsync && awaitResult);
  if (isAsync && !awaitResult)
    refuseOption('`awaitResult: false` cannot go with `async` or `store`. Keep one.');
  if (localTtl && !store) refuseOption('`localTtl` needs `store`. Use `ttl`.');

  const outer = middlewareOf(options);
  const stores = store && [store].flat();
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
  const { original, middleware } = completeSetup({
    fn: fn as Method,
    isAsync,
    options: options as Record<string, unknown>,
    middleware: outer.concat(inner ?? []),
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
    advisor: new Advice(
      name,
      !key && maxArgs === Infinity && original.length < 3,
      comparison !== 'identity',
    ),
    hasExplicitName: !!options.name,
    hasStore: !!store,
    fixedTags: hasFixedTags ? [...((options.tags as string[] | undefined) ?? [])] : undefined,
    hasCallbacks: !hasFixedTags || DECISIONS.some((name) => typeof options[name] === 'function'),
    version: options.version,
    scope: options.scope,
    onError: options.onError,
    clock: options.clock ?? defaultClock,
  };
}

/** Options are shorthand for middleware. Those in `use` go outside them. */
function middlewareOf(options: LooseOptions): Middleware[] {
  const { maxSize, eviction, maxBytes, minBytes, sizeOf, permanent, sliding, budget } = options;
  // A budget uses `sizeOf` and `permanent` too, so with one they call for no limit of their own.
  const limits = { maxSize, eviction, maxBytes, minBytes, sizeOf, permanent };
  if (budget && !maxBytes) limits.sizeOf = undefined;
  if (options.localTtl && !options.use?.some(({ id }) => id === 'lru'))
    limits.maxSize ??= LOCAL_TIER_SIZE;
  const isLimited =
    (limits.maxSize ?? eviction ?? maxBytes ?? minBytes) !== undefined ||
    (!budget && (sizeOf || permanent));
  if (sliding && options.ttl === undefined)
    refuseOption('`sliding` needs the option `ttl`, or ttl(ms, { sliding }).');

  return [
    ...(options.use ?? []),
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
