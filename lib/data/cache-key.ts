import { claimForm } from './class-claims';

/**
 * Names the method by which a class's instances are compared: by their class and the value
 * that the method returns. Without it they are compared by identity.
 *
 * @example
 * class User {
 *   constructor(readonly id: number) {}
 *   [cacheKey]() { return ['User', this.id]; }
 * }
 */
export const cacheKey: unique symbol = Symbol.for('memofold.cacheKey');

/** Stands in a key for an object with a `[cacheKey]()` method, which is itself never kept. */
export class CacheKey {
  declare className: unknown;
  declare value: unknown;
  /** Only where another class has made keys of this form first. */
  declare type?: object;

  constructor(className?: unknown, value?: unknown) {
    this.className = className;
    this.value = value;
  }
}

/** What is compared in place of `object`: its `CacheKey` if it has the method, or else itself. */
export function standIn(object: object): object {
  const keyed = object as { [cacheKey]?: () => unknown; constructor?: { name: string } };
  if (typeof keyed[cacheKey] !== 'function') return object;
  const type = keyed.constructor;
  const key = new CacheKey(type?.name, keyed[cacheKey]());
  // A plain object is of no class, whichever realm's `Object` has made it.
  const isOfClass = typeof type === 'function' && type.name !== 'Object';
  if (isOfClass && !claimForm(type, key.className, key.value)) key.type = type;
  return key;
}
