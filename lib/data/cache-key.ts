/**
 * Names the method by which a class's instances are compared: by the class's name and the value
 * that the method returns. Without it they are compared by identity.
 *
 * @example
 * class User {
 *   constructor(readonly id: number) {}
 *   [cacheKey]() { return this.id; }
 * }
 */
export const cacheKey: unique symbol = Symbol.for('memofold.cacheKey');

/** Stands in a key for an object with a `[cacheKey]()` method, which is itself never kept. */
export class CacheKey {
  declare className: unknown;
  declare value: unknown;

  constructor(className?: unknown, value?: unknown) {
    this.className = className;
    this.value = value;
  }
}

/** What is compared in place of `object`: its `CacheKey` if it has the method, or else itself. */
export function standIn(object: object): object {
  const keyed = object as { [cacheKey]?: () => unknown; constructor?: { name: string } };
  return typeof keyed[cacheKey] === 'function'
    ? new CacheKey(keyed.constructor?.name, keyed[cacheKey]())
    : object;
}
