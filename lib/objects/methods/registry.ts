import type { Listeners } from '../collections/listeners';
import type { Memo } from '../collections/memo';

/** Leads from a method to its definition. The ESM and CommonJS builds share this symbol. */
export const DEFINITION: unique symbol = Symbol.for('memofold.member');

/**
 * The definitions on each prototype, class or object, the latest first. No property leads to a
 * `#private` method, or to one that another decorator has wrapped, so only this list finds those.
 */
let definitions: WeakMap<object, object[]> | undefined;

/** The listeners of `memosOf(target)`. */
let listenersByTarget: WeakMap<object, Listeners> | undefined;

export const registeredOn = (holder: object): object[] => definitions?.get(holder) ?? [];

export function register(holder: object, definition: object): void {
  const others = registeredOn(holder).filter((other) => other !== definition);
  (definitions ??= new WeakMap()).set(holder, [definition, ...others]);
}

export function unregister(holder: object, definition: object): void {
  definitions?.set(
    holder,
    registeredOn(holder).filter((other) => other !== definition),
  );
}

export function setListeners(target: object, listeners: Listeners): void {
  (listenersByTarget ??= new WeakMap()).set(target, listeners);
}

/** Subscribes the listeners of `memosOf(target)` to a new cache. */
export function subscribeListeners(target: object, memo: Memo): void {
  listenersByTarget?.get(target)?.subscribeTo(memo);
}

/** The class whose prototype this is, if it is one. */
export function classOf(holder: object): object | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(holder, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === holder ? owner : undefined;
}

/** The name of a class, or of an object's class. A plain object has none. */
export function findClassName(holder: object): string | undefined {
  const owner: unknown = typeof holder === 'function' ? holder : holder.constructor;
  const name: unknown = typeof owner === 'function' && owner.name;
  return typeof name === 'string' && name !== '' && name !== 'Object' ? name : undefined;
}
