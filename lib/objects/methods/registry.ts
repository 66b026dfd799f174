import type { Listeners } from '../collections/listeners';
import type { Memo } from '../collections/memo';

/** Leads from a method to its member. Registered, so that the ESM and CommonJS builds agree. */
export const MEMBER: unique symbol = Symbol.for('memofold.member');

/**
 * By prototype, class or object, the members defined there, the latest first. It finds those that
 * no property shows: `#private` ones, and those under another decorator.
 */
let members: WeakMap<object, object[]> | undefined;

/** The listeners of `memosOf(target)`. */
let listenersByTarget: WeakMap<object, Listeners> | undefined;

export const registeredOn = (holder: object): object[] => members?.get(holder) ?? [];

export function register(holder: object, member: object): void {
  const others = registeredOn(holder).filter((other) => other !== member);
  (members ??= new WeakMap()).set(holder, [member, ...others]);
}

export function unregister(holder: object, member: object): void {
  members?.set(
    holder,
    registeredOn(holder).filter((other) => other !== member),
  );
}

export function setListeners(target: object, listeners: Listeners): void {
  (listenersByTarget ??= new WeakMap()).set(target, listeners);
}

/** Lets the listeners of a target's collection hear a new cache. */
export function subscribeListeners(target: object, memo: Memo): void {
  listenersByTarget?.get(target)?.subscribeTo(memo);
}

/** The class whose prototype this is, if it is one. */
export function classOf(holder: object): object | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(holder, 'constructor')?.value;
  return typeof owner === 'function' && owner.prototype === holder ? owner : undefined;
}

/** The name of a class, or of an object's class. A plain object has none. */
export function classNameOf(holder: object): string | undefined {
  const owner: unknown = typeof holder === 'function' ? holder : holder.constructor;
  const name: unknown = typeof owner === 'function' && owner.name;
  return typeof name === 'string' && name !== '' && name !== 'Object' ? name : undefined;
}
