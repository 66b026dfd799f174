import type { Origin } from '../memoizers/recipe';
import { checkGiven, methodRules } from '../memoizers/rules';
import { refuseArgument, suggest } from '../refuse';
import { chainOf, checkName, checkTarget, describe, functionAt, holdersOf } from './lookup';
import { preparePatch } from './patch';
import type { Site } from './patch';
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
  origin: Origin | undefined,
  target: object,
  name: PropertyKey,
  options: unknown,
): () => void {
  const site = locate(checkTarget(target), checkName(name));
  const given = checkGiven('memoizeMethod()', options, methodRules(), origin?.claims.keys());
  return preparePatch(origin, site, given)();
}

/** Own members come before inherited ones, and a class's instance members before its statics. */
function locate(target: object, key: string | symbol): Site {
  const holders = holdersOf(target);
  const sites = holders.flatMap((holder) => {
    const source = chainOf(holder).find((each) => Object.hasOwn(each, key));
    return source && functionAt(source, key) ? [{ holder, source, key }] : [];
  });
  const site = sites.find(({ holder, source }) => holder === source) ?? sites[0];
  if (site) return site;

  const known = holders
    .flatMap(chainOf)
    .filter((holder) => Object.getPrototypeOf(holder) !== null && holder !== Function.prototype)
    .flatMap((holder) => Reflect.ownKeys(holder).filter((each) => functionAt(holder, each)));
  const remedy = String(key).startsWith('#')
    ? 'Only the decorator reaches a #private one.'
    : suggest(key, known, 'To cache a function, use memoize().');
  refuseArgument(`${describe(target)} has no method or getter \`${String(key)}\`. ${remedy}`);
}
