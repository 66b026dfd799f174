import type { MemoizerState } from '../memoizers/config';
import { checkOptionSet, methodRules } from '../memoizers/rules';
import { refuseArgument, suggest } from '../refuse';
import { chainOf, checkName, checkTarget, describe, functionAt, holdersOf } from './lookup';
import { preparePatch } from './patch';
import type { MethodLocation } from './patch';
import type { MemoizeMethod } from './types';

/**
 * Memoizes a method or getter without decorator syntax: on a class, or on one object, where the
 * options override the class's. Returns a function that undoes it.
 *
 * @example
 * const undo = memoizeMethod(Repo, 'find', { ttl: 60_000 });
 */
export const memoizeMethod: MemoizeMethod = (target, name, options) =>
  patchMethod(undefined, target, name, options);

export function patchMethod(
  memoizer: MemoizerState | undefined,
  target: object,
  name: PropertyKey,
  options: unknown,
): () => void {
  const location = locate(checkTarget(target), checkName(name));
  const given = checkOptionSet(
    'memoizeMethod()',
    options,
    methodRules(),
    memoizer?.extensionOptions,
  );
  return preparePatch(memoizer, location, given)();
}

/** Prefers an own method to an inherited one, and a class's instance method to its static. */
function locate(target: object, key: string | symbol): MethodLocation {
  const holders = holdersOf(target);
  const locations = holders.flatMap((holder) => {
    const source = chainOf(holder).find((each) => Object.hasOwn(each, key));
    return source && functionAt(source, key) ? [{ holder, source, key }] : [];
  });
  const location = locations.find(({ holder, source }) => holder === source) ?? locations[0];
  if (location) return location;

  const known = holders
    .flatMap(chainOf)
    .filter((holder) => Object.getPrototypeOf(holder) !== null && holder !== Function.prototype)
    .flatMap((holder) => Reflect.ownKeys(holder).filter((each) => functionAt(holder, each)));
  const remedy = String(key).startsWith('#')
    ? 'Only the decorator reaches a #private one.'
    : suggest(key, known, 'To cache a function, use memoize().');
  refuseArgument(`${describe(target)} has no method or getter \`${String(key)}\`. ${remedy}`);
}
