import { refuseOption } from '../../check';
import { carriedBy } from '../../core/layer';
import { show } from '../../errors';
import { bind } from '../../handle/binding';
import type { Binding } from '../../handle/binding';
import { settingsOf } from '../../handle/settings';
import type { Settings } from '../../handle/settings';
import { expand } from './extensions';
import { inherit } from './inheritance';
import type { OptionSet } from './inheritance';
import { checkAgreement, perCache, perFunction } from './named-caches';
import type { NamedCache, NamedCaches } from './named-caches';
import type { MemoList } from './memo-list';
import type { ExtensionOptions } from './rules';

/** What a memoizer passes on to all that it makes. */
export interface MemoizerState {
  /** Its ancestors' defaults, then its own. */
  readonly defaults: readonly OptionSet[];
  readonly extensionOptions: ExtensionOptions;
  readonly memos: MemoList;
  readonly caches: NamedCaches;
}

/** A function's merged and checked options. A method makes each instance's cache from one. */
export interface Config {
  readonly settings: Settings;
  /** The options that it does not have from a memoizer. */
  readonly own: OptionSet;
  readonly group: string | undefined;
  readonly cache?: NamedCache;
  readonly shared: boolean;
  readonly memoizer: MemoizerState | undefined;
}

/** Merges options with a memoizer's defaults, and sets apart those that `memoize` does not know. */
export function resolveOptions(
  memoizer: Pick<MemoizerState, 'defaults' | 'extensionOptions'> | undefined,
  own: readonly OptionSet[],
): { options: OptionSet; own: OptionSet; group?: string; cache?: string; shared?: boolean } {
  const levels = memoizer ? expand([...memoizer.defaults, ...own], memoizer.extensionOptions) : own;
  const { group, cache, shared, ...options } = inherit(levels);
  const set = levels
    .slice(levels.length - own.length)
    .flatMap((level) => Object.entries(level))
    .filter(([, value]) => value !== undefined);
  return { options, own: Object.fromEntries(set), ...({ group, cache, shared } as object) };
}

/** @param levels the function's own options, and before them any that it overrides */
export function configOf(
  memoizer: MemoizerState | undefined,
  fn: unknown,
  levels: readonly OptionSet[],
  adapt: (options: OptionSet, own: OptionSet) => OptionSet = (options) => options,
): Config {
  const { options, own, group, cache: name, shared = false } = resolveOptions(memoizer, levels);
  if (name === undefined) {
    return { settings: settingsOf(fn, adapt(options, own)), own, group, shared, memoizer };
  }
  if (!memoizer)
    refuseOption('`cache` needs a memoizer to hold it. Use createMemoizer().memoized.');

  // A scope cannot go with a named cache. `make` refuses that, so a known cache must not skip it.
  const known = options.scope ? undefined : memoizer.caches.find(name);
  const cache = known ?? makeUndeclared(memoizer, name, options);
  if (known) checkAgreement(cache, own);
  const itsOwn = perFunction(inherit([options, cache.functionDefaults, own]));
  return {
    settings: settingsIn(cache, fn, adapt(itsOwn, own)),
    own,
    group,
    cache,
    shared,
    memoizer,
  };
}

/**
 * An undeclared cache takes the options of its first function that all its functions must share.
 */
function makeUndeclared(memoizer: MemoizerState, name: string, options: OptionSet): NamedCache {
  return memoizer.caches.make(name, {
    ...perCache(options),
    key: typeof options.key === 'string' ? options.key : undefined,
    awaitResult: options.awaitResult,
    namespace: resolveOptions(memoizer, []).options.namespace,
  });
}

/** A function's settings in a named cache. Each middleware's `check` sees the function here. */
function settingsIn(cache: NamedCache, fn: unknown, itsOwn: OptionSet): Settings {
  const ofCache = cache.binding.settings;
  const name = itsOwn.name as string | undefined;
  const settings = settingsOf(fn, {
    ...perCache(cache.options),
    ...itsOwn,
    // A store needs a name, and goes by the cache's.
    name: ofCache.hasStore ? cache.name : name,
    ...(ofCache.isAsync && { async: true }),
  });
  if (settings.comparison !== ofCache.comparison) {
    refuseOption(
      `The functions of the cache ${show(cache.name)} must compare arguments alike. Give them the same \`key\`.`,
    );
  }
  // Otherwise one function would be served a query builder and another its rows, by who ran first.
  if (settings.awaitResult !== ofCache.awaitResult) {
    refuseOption(
      `The cache ${show(cache.name)} and its functions must have the same \`awaitResult\`. ` +
        'Give it in createMemoizer({ caches }), or leave `cache` out.',
    );
  }
  const carried = carriedBy(fn);
  if (carried) cache.carried.add(settings.fn, carried);
  return { ...settings, name: name ?? settings.fn.name, hasExplicitName: name !== undefined };
}

/** Makes a cache, or joins the named one. Calls go past it while its memoizer is disabled. */
export function bindConfig({ settings, cache, memoizer }: Config): Binding {
  const engine = cache?.binding.current().upgrade().engine;
  // The cache must know this before the first run. A plain value that is warmed earlier would
  // otherwise reach a caller without a promise around it.
  if (engine && settings.isAsync) engine.returnsPromises = true;
  const binding = bind(settings, engine);
  if (!memoizer) return binding;
  if (cache) memoizer.caches.add(cache);
  const [{ memos }, { call }, { fn }] = [memoizer, binding, settings];
  return {
    ...binding,
    call(...args) {
      return memos.isBypassed ? fn.apply(this, args) : call.apply(this, args);
    },
  };
}
