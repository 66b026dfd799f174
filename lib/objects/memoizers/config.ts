import { refuseOption } from '../../check';
import { show } from '../../errors';
import { bind } from '../../handle/binding';
import type { Binding } from '../../handle/binding';
import { settingsOf } from '../../handle/settings';
import type { Settings } from '../../handle/settings';
import { expand } from './extensions';
import { inherit } from './inheritance';
import type { OptionSet } from './inheritance';
import { checkAgreement, perFunction } from './named-caches';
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
  adapt: (options: OptionSet) => OptionSet = (options) => options,
): Config {
  const { options, own, group, cache: name, shared = false } = resolveOptions(memoizer, levels);
  if (name === undefined) {
    return { settings: settingsOf(fn, adapt(options)), own, group, shared, memoizer };
  }
  if (!memoizer)
    refuseOption('`cache` needs a memoizer to hold it. Use createMemoizer().memoized.');

  // An undeclared cache takes the options of its first function, apart from those that are each
  // function's own.
  const known = options.scope ? undefined : memoizer.caches.find(name);
  const { key } = options;
  const cache =
    known ??
    memoizer.caches.make(name, {
      ...options,
      key: typeof key === 'string' ? key : undefined,
      namespace: resolveOptions(memoizer, []).options.namespace,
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
  return { settings, own, group, cache, shared, memoizer };
}

/** Makes a cache, or joins the named one. Calls go past it while its memoizer is disabled. */
export function bindConfig({ settings, cache, memoizer }: Config): Binding {
  const engine = cache?.binding.current().engine;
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
