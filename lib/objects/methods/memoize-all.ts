import { BOOLEAN, flavourOf, LIST, refuseOption } from '../../check';
import { isHandle } from '../../handle/attach';
import { resolveOptions } from '../memoizers/config';
import type { MemoizerState } from '../memoizers/config';
import { checkOptionSet, methodRules } from '../memoizers/rules';
import { refuseArgument, suggest } from '../refuse';
import { checkName, checkTarget, describe, functionAt, holdersOf, definitionAt } from './lookup';
import { preparePatch } from './patch';
import type { MethodLocation } from './patch';
import { findClassName } from './registry';
import type { MemoizeAll } from './types';

/**
 * Memoizes every own method and getter of a class or an object, apart from those that are memoized
 * already. Returns a function that undoes it.
 *
 * @example
 * memoizeAll(Geometry, { except: ['draw'], maxSize: 100 });
 */
export const memoizeAll: MemoizeAll = (target, options) => patchAll(undefined, target, options);

export function patchAll(
  memoizer: MemoizerState | undefined,
  target: object,
  options: unknown,
): () => void {
  const rules = { ...methodRules(), only: LIST, except: LIST, includePrivate: BOOLEAN };
  const { only, except, includePrivate, ...given } = checkOptionSet(
    'memoizeAll()',
    options,
    rules,
    memoizer?.extensionOptions,
  );
  if (only && except) refuseOption('`only` and `except` contradict each other. Keep one.');
  if (resolveOptions(memoizer, [given]).cache !== undefined) {
    refuseOption(
      "With `cache`, the methods would get each other's results. " +
        'Use `group` to reset them together, and `cache: null` where a memoizer gives one.',
    );
  }

  const locations = ownLocations(checkTarget(target));
  const keys = locations.map(({ key }) => key);
  const named = ((only ?? except ?? []) as unknown[]).map(checkName);
  for (const key of named.filter((each) => !keys.includes(each))) {
    const remedy = suggest(key, keys, 'For an inherited one, use memoizeMethod().');
    refuseArgument(`${describe(target)} has no own method or getter \`${String(key)}\`. ${remedy}`);
  }

  const chosen = locations.filter((location) =>
    only
      ? named.includes(location.key)
      : !named.includes(location.key) && isOrdinary(location, !!includePrivate),
  );
  // All are checked before any is patched, so that a throw leaves the target as it was.
  const undos = chosen
    .map((location) => {
      // Each method gets a name of its own, or they would share their keys in a store.
      const prefix = location.holder === target && typeof target === 'function' ? 'static ' : '';
      const name = given.name
        ? `${given.name as string}.${prefix}${String(location.key)}`
        : undefined;
      return preparePatch(memoizer, location, { ...given, name });
    })
    .map((patch) => patch());
  return () => undos.forEach((undo) => undo());
}

function ownLocations(target: object): MethodLocation[] {
  const locations = holdersOf(target).flatMap((holder) =>
    Reflect.ownKeys(holder)
      .filter((key) => functionAt(holder, key))
      .map((key) => ({ holder, source: holder, key })),
  );
  const className = typeof target === 'object' && findClassName(target);
  if (locations.length === 0 && className) {
    refuseArgument(
      `This ${className} has no methods of its own: they are its class's. ` +
        'Give memoizeAll() the class, or use memoizeMethod() on the instance.',
    );
  }
  return locations;
}

/** Symbols name protocols such as iteration and disposal, whose results cannot be used twice. */
function isOrdinary({ holder, key }: MethodLocation, includePrivate: boolean): boolean {
  if (typeof key === 'symbol' || (key.startsWith('_') && !includePrivate)) return false;
  const fn = functionAt(holder, key);
  const isClass = Object.getOwnPropertyDescriptor(fn, 'prototype')?.writable === false;
  const isMemoized = isHandle(fn) || definitionAt(holder, key)?.isUndone === false;
  return !isClass && !isMemoized && !flavourOf(fn).includes('Generator');
}
