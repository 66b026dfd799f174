import { Monitor } from '../../core/events/monitor';
import type { HandleTraits, Memoized } from '../../handle/types/handle';
import type { AnyFunction } from '../../calls/signature';
import { Listeners } from '../collections/listeners';
import { createCollection } from '../collections/collection';
import { handleOf } from '../collections/memo';
import type { Memo } from '../collections/memo';
import type { Collection } from '../collections/types';
import { refuseArgument, suggest } from '../refuse';
import { weakly } from '../../weak';
import type { Weak } from '../../weak';
import { checkName, checkTarget, describe, definitionsOf, prototypeOf } from './lookup';
import { setListeners } from './registry';
import type { MemberName, MemberOf } from './types';

type Unbound<F> = unknown extends ThisParameterType<F> ? F : OmitThisParameter<F>;

/**
 * The handle of a memoized method or getter, bound to the instance. Given a class, that of a static
 * or a shared one.
 *
 * @example
 * memoOf(repo, 'find').reset(42);
 */
export function memoOf<Target extends object, Name extends MemberName<Target>>(
  target: Target,
  name: Name,
): Memoized<Unbound<MemberOf<Target, Name>>>;
/**
 * For a method of `this`, or of another target whose type is a type parameter. The arguments are
 * checked; whether the method has `async` or a `key` function is left open.
 */
export function memoOf<
  Members,
  Name extends keyof Members,
  Traits extends HandleTraits = { async: true; keyed: true },
>(
  // Inferring through a mapped type gives the members of the class, not the type `this`.
  target: Pick<Members, Name> & NoInfer<Record<Name, AnyFunction>>,
  name: Name,
): Memoized<Unbound<Members[Name]>, Traits>;
/**
 * For what the types cannot see: `private` and `'#private'` names, and a method's options.
 *
 * @example
 * await memoOf<Prices['quote'], { stored: true }>(prices, 'quote').reset('ABC');
 */
export function memoOf<
  F = (...args: unknown[]) => unknown,
  Traits extends HandleTraits = HandleTraits,
>(target: object, name: string | symbol): Memoized<F, Traits>;
export function memoOf(target: object, name: PropertyKey): unknown {
  const key = checkName(name);
  const [own] = definitionsOf(checkTarget(target), key);
  if (own) return handleOf(own.memoFor(target));
  const [ofInstances] = definitionsOf(prototypeOf(target), key);
  if (ofInstances?.sharedMemo) return handleOf(ofInstances.sharedMemo);

  const shown = `\`${String(key)}\``;
  if (ofInstances)
    refuseArgument(`${shown} has a cache for each instance. Give memoOf() one of them.`);
  if (definitionsOf(target.constructor, key).length > 0)
    refuseArgument(`${shown} is static. Give memoOf() the class.`);
  const known = [...definitionsOf(target), ...definitionsOf(prototypeOf(target))].map(
    (one) => one.key,
  );
  const remedy = suggest(key, known, 'Mark it with @memoized, or use memoizeMethod().');
  refuseArgument(`${describe(target)} has no memoized method or getter ${shown}. ${remedy}`);
}

/** Each target has one collection, so that `off` finds what `on` has added. */
let collections: WeakMap<object, Collection> | undefined;

/**
 * An instance's memoized methods and getters as one collection, or a class's static and shared
 * ones. A memoizer reaches the caches of all instances.
 *
 * @example
 * memosOf(repo).resetGroup('db');
 */
export function memosOf(target: object): Collection {
  let collection = collections?.get(checkTarget(target));
  if (!collection) {
    collection = collectionOf(weakly(checkTarget(target)));
    (collections ??= new WeakMap()).set(target, collection);
  }
  return collection;
}

function collectionOf(reference: Weak<object>): Collection {
  const memos = (): Memo[] => memosIn(reference.deref());
  const listeners = new Listeners(memos);
  setListeners(reference.deref()!, listeners);
  return createCollection({
    memos,
    listeners,
    isSaved: () => true,
    isStored: false,
    monitor: () => memos()[0]?.binding.monitor ?? new Monitor('collection', undefined),
  });
}

function memosIn(target: object | undefined): Memo[] {
  if (!target) return [];
  const memos = [
    ...definitionsOf(target).map((definition) => definition.memoFor(target)),
    ...definitionsOf(prototypeOf(target)).flatMap(({ sharedMemo }) => sharedMemo ?? []),
  ];
  // An overridden method is listed as `Base.find`, so that no two members have one name.
  const names = new Set<string>();
  return memos.map((memo) => {
    const { className, hasExplicitName } = memo.binding.settings;
    const isOverridden = names.has(memo.name) && className && !hasExplicitName;
    names.add(memo.name);
    return isOverridden ? { ...memo, name: `${className}.${memo.name}` } : memo;
  });
}
