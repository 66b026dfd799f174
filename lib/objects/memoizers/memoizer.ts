import { check, LIST, OPTIONS, refuseOption, TEXT } from '../../check';
import type { Rules } from '../../check';
import { ignore } from '../../core/awaitable';
import type { CacheEvent, EventType, OnError } from '../../core/events';
import { Monitor } from '../../core/monitor';
import { show } from '../../errors';
import { attachMethods } from '../../handle/attach';
import { OPTION_RULES } from '../../handle/option-rules';
import { settingsOf } from '../../handle/settings';
import { createCollection } from '../collections/collection';
import { handleOf } from '../collections/memo';
import type { Memo } from '../collections/memo';
import { decorate } from '../methods/decorator';
import { patchAll } from '../methods/memoize-all';
import { patchMethod } from '../methods/memoize-method';
import { claim } from './extensions';
import type { Given } from './inheritance';
import { NamedCaches, perFunction } from './named-caches';
import type { NamedCache } from './named-caches';
import type { CheckedOptions, Extended, Extension, MemoizerOptions, NoDefaults } from './options';
import { bindRecipe, recipeOf, resolve } from './recipe';
import type { Origin } from './recipe';
import { Roster } from './roster';
import { checkGiven, functionRules, methodRules } from './rules';
import type { Memoizer } from './types';

/** The property by which a handle keeps its place in a memoizer, which holds it only weakly. */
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
  return memoizerOf(descend('createMemoizer()', undefined, options));
}

function checkUnnamed(owner: string, given: Given): Given {
  if (given.name === undefined) return given;
  refuseOption(`\`name\` is no option of ${owner}. Give each function its own.`);
}

function descend(owner: string, parent: Origin | undefined, options: unknown = {}): Origin {
  const listed = check(`The options of ${owner}`, options as Given, OPTIONS).extensions ?? [];
  const extensions = check('`extensions`', listed as Extension[], LIST);
  const claims = claim(parent?.claims ?? new Map(), extensions);
  const rules: Rules = {
    ...methodRules(),
    version: OPTION_RULES.version!,
    extensions: LIST,
    caches: OPTIONS,
  };
  const given = checkUnnamed(owner, checkGiven(owner, options, rules, claims.keys()));

  const roster = new Roster(parent?.roster);
  const origin: Origin = {
    defaults: [
      ...(parent?.defaults ?? []),
      ...extensions.map(({ use }) => ({ use: use?.slice() })),
      { ...given, extensions: undefined, caches: undefined },
    ],
    claims,
    roster,
    caches: parent?.caches ?? new NamedCaches(roster),
  };
  // Defaults that contradict each other throw here, not at the first function. A store needs that
  // function's name, so it waits.
  const { options: merged } = resolve(origin, [{ store: null }]);
  settingsOf(ignore, merged);

  for (const [type, listener] of extensions.flatMap(({ on = {} }) => Object.entries(on))) {
    if (listener)
      roster.audience.listen(type as EventType, listener as (event: CacheEvent) => void);
  }
  // All are made before any is added, so that a bad one leaves the parent as it was.
  const declared = Object.entries((given.caches ?? {}) as Given);
  for (const cache of declared.map(([name, own]) => declare(origin, name, own))) {
    origin.caches.add(cache, roster);
  }
  return origin;
}

function declare(origin: Origin, name: string, options: unknown): NamedCache {
  const owner = `the cache ${show(check('The name of a cache', name, TEXT))}`;
  if (origin.caches.find(name)) {
    refuseOption(`The memoizer has ${owner} already. Declare it once, or choose another name.`);
  }
  const given = checkUnnamed(owner, checkGiven(owner, options, OPTION_RULES, origin.claims.keys()));
  const resolved = resolve(origin, [given]);
  return origin.caches.make(name, resolved.options, perFunction(resolved.own));
}

function memoizeIn(origin: Origin, fn: unknown, options: unknown): unknown {
  const given = checkGiven('memoize()', options, functionRules(), origin.claims.keys());
  const recipe = recipeOf(origin, fn, [given]);
  const { settings, group, cache } = recipe;
  const binding = bindRecipe(recipe);
  const handle = attachMethods(binding.call, binding);
  const memo: Memo = { kind: 'function', name: settings.name, binding, group, cache, handle };
  origin.roster.add(memo);
  return Object.defineProperty(handle, MEMO, { value: memo });
}

function memoizerOf(origin: Origin): unknown {
  const { roster, caches } = origin;
  const { store, onError } = resolve(origin, []).options;
  const monitor = new Monitor('memoizer', onError as OnError | undefined);
  const collection = createCollection({
    memos: () => roster.list(),
    audience: roster.audience,
    isSaved: ({ kind }) => kind !== 'instance',
    isStored: store !== undefined,
    monitor: () => monitor,
  });

  return Object.assign(collection, {
    memoize: (fn: unknown, options?: unknown) => memoizeIn(origin, fn, options),
    memoized: (...args: unknown[]) => decorate(origin, args),
    memoizeMethod: (target: object, name: PropertyKey, options?: unknown) =>
      patchMethod(origin, target, name, options),
    memoizeAll: (target: object, options?: unknown) => patchAll(origin, target, options),
    extend: (options?: unknown) => memoizerOf(descend('extend()', origin, options)),
    disable: () => void (roster.isEnabled = false),
    enable: () => void (roster.isEnabled = true),
    cache: (name: string) => handleOf(caches.get(name)),
    caches: () => caches.names(),
    dropCache(name: string) {
      const cache = caches.find(name);
      if (cache) caches.unlist(cache);
      return cache ? handleOf(cache).reset() : 0;
    },
  });
}
