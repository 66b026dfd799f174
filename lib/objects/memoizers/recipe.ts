import { refuseOption } from '../../check';
import { show } from '../../errors';
import { bind } from '../../handle/binding';
import type { Binding } from '../../handle/binding';
import { settingsOf } from '../../handle/settings';
import type { Settings } from '../../handle/settings';
import { expand } from './extensions';
import type { Claims } from './extensions';
import { inherit } from './inheritance';
import type { Given } from './inheritance';
import { checkAgreement, perFunction } from './named-caches';
import type { NamedCache, NamedCaches } from './named-caches';
import type { Roster } from './roster';

/** What a memoizer passes on to all that it makes. */
export interface Origin {
  /** Its ancestors' defaults, then its own. */
  readonly defaults: readonly Given[];
  readonly claims: Claims;
  readonly roster: Roster;
  readonly caches: NamedCaches;
}

/** All that it takes to make a function's cache, or one for each instance. */
export interface Recipe {
  readonly settings: Settings;
  /** The options that it does not have from a memoizer. */
  readonly own: Given;
  readonly group: string | undefined;
  readonly cache?: NamedCache;
  readonly shared: boolean;
  readonly origin: Origin | undefined;
}

/** Merges options with a memoizer's defaults, and sets apart those that `memoize` does not know. */
export function resolve(
  origin: Pick<Origin, 'defaults' | 'claims'> | undefined,
  own: readonly Given[],
): { options: Given; own: Given; group?: string; cache?: string; shared?: boolean } {
  const places = origin ? expand([...origin.defaults, ...own], origin.claims) : own;
  const { group, cache, shared, ...options } = inherit(places);
  const set = places
    .slice(places.length - own.length)
    .flatMap((place) => Object.entries(place))
    .filter(([, value]) => value !== undefined);
  return { options, own: Object.fromEntries(set), ...({ group, cache, shared } as object) };
}

/** @param places the function's own options, and before them any that it overrides */
export function recipeOf(
  origin: Origin | undefined,
  fn: unknown,
  places: readonly Given[],
  adapt: (options: Given) => Given = (options) => options,
): Recipe {
  const { options, own, group, cache: name, shared = false } = resolve(origin, places);
  if (name === undefined) {
    return { settings: settingsOf(fn, adapt(options)), own, group, shared, origin };
  }
  if (!origin) refuseOption('`cache` needs a memoizer to hold it. Use createMemoizer().memoized.');

  // The first function makes an undeclared cache, but how it keys its calls stays its own affair.
  const known = options.scope ? undefined : origin.caches.find(name);
  const { key } = options;
  const cache =
    known ??
    origin.caches.make(name, {
      ...options,
      key: typeof key === 'string' ? key : undefined,
      namespace: resolve(origin, []).options.namespace,
      maxArgs: undefined,
      version: undefined,
      async: undefined,
    });
  if (known) checkAgreement(cache, own);

  const keying = perFunction(inherit([options, cache.keying, own]));
  const itsOwn = settingsOf(fn, adapt(keying));
  const { comparison, hasStore, fixedTags, hasCallbacks, isAsync } = cache.binding.settings;
  if (itsOwn.comparison !== comparison) {
    refuseOption(
      `The functions of the cache ${show(name)} must compare arguments alike. Give them the same \`key\`.`,
    );
  }
  const settings = {
    ...itsOwn,
    hasStore,
    fixedTags,
    hasCallbacks,
    isAsync: isAsync || itsOwn.isAsync,
  };
  return { settings, own, group, cache, shared, origin };
}

/** Makes a cache, or joins the named one. Calls go past it while its memoizer is disabled. */
export function bindRecipe({ settings, cache, origin }: Recipe): Binding {
  const engine = cache?.binding.current().engine;
  // Or a plain value that is warmed before the first run would reach a caller as it is.
  if (engine && settings.isAsync) engine.returnsPromises = true;
  const binding = bind(settings, engine);
  if (!origin) return binding;
  if (cache) origin.caches.add(cache);
  const [{ roster }, { call }, { fn }] = [origin, binding, settings];
  return {
    ...binding,
    call(...args) {
      return roster.bypasses ? fn.apply(this, args) : call.apply(this, args);
    },
  };
}
