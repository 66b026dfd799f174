import { check, LIST, OPTIONS, refuseOption, TEXT } from '../../check';
import type { Rules } from '../../check';
import { ignore } from '../../calls/awaitable';
import type { CacheEvent, EventType } from '../../core/events/types';
import type { OnError } from '../../calls/faults';
import { Monitor } from '../../core/events/monitor';
import { show } from '../../errors';
import { attachMethods } from '../../handle/attach';
import { OPTION_RULES } from '../../handle/option-rules';
import { BACKEND, checkVersion } from '../../version';
import type { StoreInternals } from '../../version';
import { createCollection } from '../collections/collection';
import { handleOf } from '../collections/memo';
import type { Memo } from '../collections/memo';
import { decorate } from '../methods/decorator';
import { patchAll } from '../methods/memoize-all';
import { patchMethod } from '../methods/memoize-method';
import { addExtensionOptions } from './extensions';
import type { OptionSet } from './inheritance';
import { NamedCaches, perFunction } from './named-caches';
import type { NamedCache } from './named-caches';
import type { CheckedOptions, Extended, Extension, MemoizerOptions, NoDefaults } from './options';
import { bindConfig, configOf, resolveOptions } from './config';
import type { MemoizerState } from './config';
import { MemoList } from './memo-list';
import { settingsWithPlaceholder } from './placeholder';
import { checkOptionSet, functionRules, methodRules } from './rules';
import type { Memoizer } from './types';

/** A memoizer holds its memos weakly, so each handle holds its own under this property. */
const MEMO = Symbol();

/**
 * Makes a memoizer: a value that holds an application's defaults, and is a collection of all that
 * it and its descendants memoize.
 *
 * @example
 * const app = createMemoizer({ ttl: 300_000 });
 * const api = app.extend({ group: 'api', maxSize: 500 });
 * const users = api.memoize(fetchUsers);
 * api.reset();
 */
export function createMemoizer(): Memoizer;
export function createMemoizer<Own extends MemoizerOptions>(
  options: CheckedOptions<NoDefaults, Own>,
): Memoizer<Extended<NoDefaults, Own>>;
export function createMemoizer(options?: unknown): unknown {
  return memoizerOf(createState('createMemoizer()', undefined, options));
}

function checkUnnamed(owner: string, given: OptionSet): OptionSet {
  if (given.name === undefined) return given;
  refuseOption(`\`name\` is no option of ${owner}. Give each function its own.`);
}

function createState(
  owner: string,
  parent: MemoizerState | undefined,
  options: unknown = {},
): MemoizerState {
  const listed = check(`The options of ${owner}`, options as OptionSet, OPTIONS).extensions ?? [];
  const extensions = check('`extensions`', listed as Extension[], LIST);
  const extensionOptions = addExtensionOptions(parent?.extensionOptions ?? new Map(), extensions);
  const rules: Rules = {
    ...methodRules(),
    version: OPTION_RULES.version!,
    extensions: LIST,
    caches: OPTIONS,
  };
  const given = checkUnnamed(owner, checkOptionSet(owner, options, rules, extensionOptions));

  const memos = new MemoList(parent?.memos);
  const memoizer: MemoizerState = {
    defaults: [
      ...(parent?.defaults ?? []),
      ...extensions.map(({ use }) => ({ use: use?.slice() })),
      { ...given, extensions: undefined, caches: undefined },
    ],
    extensionOptions,
    memos,
    caches: parent?.caches ?? new NamedCaches(memos),
  };
  // Defaults that contradict each other throw here, not at the first function. The store is left
  // out of this check, because it needs a function's name.
  const { options: merged } = resolveOptions(memoizer, [{ store: null }]);
  settingsWithPlaceholder(ignore, merged);

  for (const [type, listener] of extensions.flatMap(({ on = {} }) => Object.entries(on))) {
    if (listener)
      memos.listeners.listen(type as EventType, listener as (event: CacheEvent) => void);
  }
  // All are made before any is added, so that a bad one leaves the parent as it was.
  const declared = Object.entries((given.caches ?? {}) as OptionSet);
  for (const cache of declared.map(([name, own]) => declare(memoizer, name, own))) {
    memoizer.caches.add(cache, memos);
  }
  return memoizer;
}

function declare(memoizer: MemoizerState, name: string, options: unknown): NamedCache {
  const owner = `the cache ${show(check('The name of a cache', name, TEXT))}`;
  if (memoizer.caches.find(name)) {
    refuseOption(`The memoizer has ${owner} already. Declare it once, or choose another name.`);
  }
  const given = checkUnnamed(
    owner,
    checkOptionSet(owner, options, OPTION_RULES, memoizer.extensionOptions),
  );
  const resolved = resolveOptions(memoizer, [given]);
  return memoizer.caches.make(name, resolved.options, perFunction(resolved.own));
}

function memoizeIn(memoizer: MemoizerState, fn: unknown, options: unknown): unknown {
  const given = checkOptionSet('memoize()', options, functionRules(), memoizer.extensionOptions);
  const config = configOf(memoizer, fn, [given]);
  const { settings, group, cache } = config;
  const binding = bindConfig(config);
  const handle = attachMethods(binding.call, binding);
  const memo: Memo = { kind: 'function', name: settings.name, binding, group, cache, handle };
  memoizer.memos.add(memo);
  return Object.defineProperty(handle, MEMO, { value: memo });
}

/** The `resetTag` of a `store` option, which may be a list of tiers. */
function tagResetterOf(store: unknown): ((...tags: string[]) => Promise<void>) | undefined {
  const stores = [store].flat() as ({ [BACKEND]?: StoreInternals } | undefined)[];
  const internals = stores[0]?.[BACKEND];
  if (!internals) return undefined;
  let reset: ((...tags: string[]) => Promise<void>) | undefined;
  // Made on first use: tiers listen to the broadcast, which a memoizer alone has no need of.
  return async (...tags) =>
    (reset ??= checkVersion('The store', internals).tagResetterOf(stores))(...tags);
}

function memoizerOf(memoizer: MemoizerState): unknown {
  const { memos, caches } = memoizer;
  const { store, onError } = resolveOptions(memoizer, []).options;
  const monitor = new Monitor('memoizer', onError as OnError | undefined);
  const collection = createCollection({
    memos: () => memos.list(),
    listeners: memos.listeners,
    isSaved: ({ kind }) => kind !== 'instance',
    isStored: store !== undefined,
    resetStoreTags: tagResetterOf(store),
    monitor: () => monitor,
  });

  return Object.assign(collection, {
    memoize: (fn: unknown, options?: unknown) => memoizeIn(memoizer, fn, options),
    memoized: (...args: unknown[]) => decorate(memoizer, args),
    memoizeMethod: (target: object, name: PropertyKey, options?: unknown) =>
      patchMethod(memoizer, target, name, options),
    memoizeAll: (target: object, options?: unknown) => patchAll(memoizer, target, options),
    extend: (options?: unknown) => memoizerOf(createState('extend()', memoizer, options)),
    disable: () => void (memos.isEnabled = false),
    enable: () => void (memos.isEnabled = true),
    cache: (name: string) => handleOf(caches.get(name)),
    caches: () => caches.names(),
    dropCache(name: string) {
      const cache = caches.find(name);
      if (cache) caches.unlist(cache);
      return cache ? handleOf(cache).reset() : 0;
    },
  });
}
