import { flavourOf } from '../check';
import { CacheKey } from './cache-key';
import {
  ARRAY,
  CACHE_KEY,
  globalNamed,
  kindNamed,
  NULL_OBJECT,
  OBJECT,
  SPARSE_ARRAY,
} from './kinds';
import type { Kind } from './kinds';
import { DRAFT } from './properties';

type Class = { name: string; prototype: unknown } | undefined;

const kindsByPrototype = new WeakMap<object, Kind | undefined>();

/**
 * The by-value kind of an object from any realm, or `undefined` if only its identity tells.
 * @param kinds the user's own, which are asked first
 */
export function kindOf(value: object, kinds?: readonly Kind[]): Kind | undefined {
  if (kinds !== undefined) for (const kind of kinds) if (kind.is!(value)) return kind;

  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return onlyLooksPlain(value) ? undefined : OBJECT;
  const kind =
    prototype === null
      ? NULL_OBJECT
      : (kindBy(prototype) ?? (DRAFT in value ? kindNamed(flavourOf(value)) : undefined));
  if (kind === NULL_OBJECT && isRawJson(value)) return undefined;
  if (kind === OBJECT || kind === NULL_OBJECT) return onlyLooksPlain(value) ? undefined : kind;
  if (kind === ARRAY)
    return Array.isArray(value) ? (hasHoles(value) ? SPARSE_ARRAY : kind) : undefined;
  try {
    // This throws for an object that merely has the right prototype, as a bare proxy does.
    (kind?.countOf ?? kind?.stateOf)?.(value);
    return kind;
  } catch {
    return undefined;
  }
}

function kindBy(prototype: object): Kind | undefined {
  if (prototype === Array.prototype) return ARRAY;
  if (!kindsByPrototype.has(prototype)) {
    const type = prototype.constructor as Class;
    // Fake timers put a subclass in the place of `Date`, and what it makes is still a plain date.
    const name = prototype === Date.prototype ? 'Date' : type?.prototype === prototype && type.name;
    // Any class can take a built-in's name. Another realm's are native, apart from Node's URL.
    const isBuiltIn =
      name &&
      (prototype === globalNamed<Class>(name)?.prototype ||
        (/^URL/.test(name)
          ? Object.hasOwn(prototype, Symbol.toStringTag)
          : /\[native code]\s*}\s*$/.test(Function.prototype.toString.call(type))));
    const kind = isBuiltIn ? kindNamed(name) : undefined;
    kindsByPrototype.set(prototype, prototype === CacheKey.prototype ? CACHE_KEY : kind);
  }
  return kindsByPrototype.get(prototype);
}

/** A class's prototype and the likes of `Math` hold nothing enumerable, yet are not `{}`. */
const onlyLooksPlain = (value: object): boolean =>
  Symbol.toStringTag in value || (value.constructor as Class)?.prototype === value;

/** What `JSON.rawJSON` makes has no prototype, and a copy of its one property would lose its effect. */
const isRawJson = (value: object): boolean =>
  (JSON as { isRawJSON?: (value: unknown) => boolean }).isRawJSON?.(value) ?? false;

function hasHoles(array: readonly unknown[]): boolean {
  for (let index = 0; index < array.length; index++) {
    if (array[index] === undefined && !(index in array)) return true;
  }
  return false;
}
