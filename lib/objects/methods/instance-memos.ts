import { isObject } from '../../data/properties';
import type { Method } from '../../calls/original';
import type { Memo } from '../collections/memo';

/** One object's cache for one method, in a linked list of all that the object has. */
export interface InstanceMemo extends Memo {
  readonly call: Method;
  next: InstanceMemo | undefined;
}

/**
 * The head of an object's list, kept in its non-enumerable property `__memofold`. The name is a
 * plain string for speed: in code that has seen many classes, reading a symbol, a private field or
 * a WeakMap costs as much as a whole hit. The head is frozen and its fields are private, so code
 * that freezes, wraps or walks the object never reaches the caches.
 */
class ListHead {
  readonly #owner: object;
  readonly #first: InstanceMemo;

  constructor(owner: object, first: InstanceMemo) {
    this.#owner = owner;
    this.#first = first;
    Object.freeze(this);
  }

  /**
   * A clone, a proxy or an object that inherits from another can see the original's head, which is
   * not its own.
   */
  static firstOf(object: object): InstanceMemo | undefined {
    try {
      const head = (object as { __memofold?: unknown }).__memofold;
      if (isObject(head) && #owner in head && head.#owner === object) return head.#first;
    } catch {
      // A proxy may refuse a name that it does not know.
    }
    return externalLists?.get(object);
  }
}

/** The lists of objects that cannot take the property, such as frozen ones. */
let externalLists: WeakMap<object, InstanceMemo> | undefined;

function defineHead(object: object, first: InstanceMemo): boolean {
  try {
    if (Object.hasOwn(object, '__memofold')) return false;
    const value = new ListHead(object, first);
    Reflect.defineProperty(object, '__memofold', { value, configurable: true });
    return ListHead.firstOf(object) === first;
  } catch {
    return false;
  }
}

export function findMemo(object: object, definition: object): InstanceMemo | undefined {
  let memo = ListHead.firstOf(object);
  while (memo !== undefined && memo.definition !== definition) memo = memo.next;
  return memo;
}

/** Also unlinks the memos of methods that are no longer memoized, apart from the first. */
export function addMemo(object: object, memo: InstanceMemo): void {
  let last = ListHead.firstOf(object);
  if (last === undefined) {
    if (!defineHead(object, memo)) (externalLists ??= new WeakMap()).set(object, memo);
    return;
  }
  for (let next = last.next; next; next = next.next) {
    if (next.definition?.isUndone) continue;
    last.next = next;
    last = next;
  }
  last.next = memo;
}
