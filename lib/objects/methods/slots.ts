import { isObject } from '../../data/properties';
import type { Method } from '../../handle/settings';
import type { Memo } from '../collections/memo';

/** One object's cache for one method, in a list of all that the object has. */
export interface Slot extends Memo {
  readonly call: Method;
  next: Slot | undefined;
}

/**
 * An object's slots, in a non-enumerable property of its own. The property has a plain name: once
 * code has seen many classes, a symbol, a private field or a WeakMap each cost as much as a hit.
 * A pocket is opaque and frozen, so what freezes, wraps or walks its object finds nothing in it.
 */
class Pocket {
  readonly #owner: object;
  readonly #first: Slot;

  constructor(owner: object, first: Slot) {
    this.#owner = owner;
    this.#first = first;
    Object.freeze(this);
  }

  /** An heir, a clone and a proxy all see the pocket of another object, which is not theirs. */
  static firstOf(object: object): Slot | undefined {
    try {
      const pocket = (object as { __memofold?: unknown }).__memofold;
      if (isObject(pocket) && #owner in pocket && pocket.#owner === object) return pocket.#first;
    } catch {
      // A proxy may refuse a name that it does not know.
    }
    return pocketless?.get(object);
  }
}

/** For objects that take no pocket, such as frozen ones. */
let pocketless: WeakMap<object, Slot> | undefined;

function sew(object: object, first: Slot): boolean {
  try {
    if (Object.hasOwn(object, '__memofold')) return false;
    const value = new Pocket(object, first);
    Reflect.defineProperty(object, '__memofold', { value, configurable: true });
    return Pocket.firstOf(object) === first;
  } catch {
    return false;
  }
}

export function findSlot(object: object, member: object): Slot | undefined {
  let slot = Pocket.firstOf(object);
  while (slot !== undefined && slot.member !== member) slot = slot.next;
  return slot;
}

/** Also unlinks the slots of methods that are no longer memoized, apart from the first. */
export function addSlot(object: object, slot: Slot): void {
  let last = Pocket.firstOf(object);
  if (last === undefined) {
    if (!sew(object, slot)) (pocketless ??= new WeakMap()).set(object, slot);
    return;
  }
  for (let next = last.next; next; next = next.next) {
    if (next.member?.isUndone) continue;
    last.next = next;
    last = next;
  }
  last.next = slot;
}
