import type { Method } from '../../handle/settings';
import type { Memo } from '../collections/memo';

/** One object's cache for one method, in a list of all that the object has. */
export interface Slot extends Memo {
  readonly call: Method;
  next: Slot | undefined;
}

/** Its constructor returns the object given, so a subclass puts its fields on that object. */
class Adopter {
  constructor(object: object) {
    return object;
  }
}

/**
 * Keeps an object's slots in a private field of the object itself. That is as invisible as a
 * WeakMap, is neither inherited nor copied, and is several times quicker to read.
 */
class Stamp extends Adopter {
  readonly #first: Slot;

  constructor(object: object, first: Slot) {
    super(object);
    this.#first = first;
  }

  static firstOf(object: object): Slot | undefined {
    return #first in object ? object.#first : unstamped?.get(object);
  }
}

/** For objects that take no new field: frozen ones, and a browser's `window`. */
let unstamped: WeakMap<object, Slot> | undefined;

function stamp(object: object, first: Slot): boolean {
  try {
    return Object.isExtensible(object) && !!new Stamp(object, first);
  } catch {
    return false;
  }
}

export function findSlot(object: object, member: object): Slot | undefined {
  let slot = Stamp.firstOf(object);
  while (slot !== undefined && slot.member !== member) slot = slot.next;
  return slot;
}

/** Also unlinks the slots of methods that are no longer memoized, apart from the first. */
export function addSlot(object: object, slot: Slot): void {
  let last = Stamp.firstOf(object);
  if (last === undefined) {
    if (!stamp(object, slot)) (unstamped ??= new WeakMap()).set(object, slot);
    return;
  }
  for (let next = last.next; next; next = next.next) {
    if (!next.member?.isUndone) last = last.next = next;
  }
  last.next = slot;
}
