import { CacheKey } from './cache-key';
import { ARRAY, CACHE_KEY, KINDS_BY_NAME, NULL_OBJECT, OBJECT, SPARSE_ARRAY } from './kinds';
import type { Kind } from './kinds';

const prototypeOf = Object.getPrototypeOf as (value: object) => object | null;

/** The by-value kind of an object from any realm, or `undefined` if only its identity tells. */
export function kindOf(value: object): Kind | undefined {
  const prototype = prototypeOf(value);
  const kind = prototype === Object.prototype ? OBJECT : kindByPrototype(value, prototype);
  if (kind === ARRAY) return hasHoles(value as unknown[]) ? SPARSE_ARRAY : ARRAY;
  return kind === OBJECT && onlyLooksPlain(value) ? undefined : kind;
}

function kindByPrototype(value: object, prototype: object | null): Kind | undefined {
  if (prototype === Array.prototype) return Array.isArray(value) ? ARRAY : undefined;
  if (prototype === null) return onlyLooksPlain(value) ? undefined : NULL_OBJECT;
  if (prototype === CacheKey.prototype) return CACHE_KEY;

  // Fake timers put a subclass in the place of `Date`, and what it makes is still a plain date.
  const isDate = prototype === Date.prototype;
  const kind = KINDS_BY_NAME.get(isDate ? 'Date' : classNameOf(prototype));
  if (kind === undefined || kind === NULL_OBJECT) return undefined;

  // A subclass can take a built-in's name, but not its place in the prototype chain.
  const parent = prototypeOf(prototype);
  const expectedParent = kind === OBJECT ? undefined : (kind.parent ?? 'Object');
  if (!isDate && (parent ? (classNameOf(parent) ?? '') : undefined) !== expectedParent) {
    return undefined;
  }
  try {
    return kind.brand?.(value) === false ? undefined : kind;
  } catch {
    return undefined;
  }
}

function classNameOf(prototype: object): string | undefined {
  const { constructor } = prototype as { constructor?: { name?: string; prototype?: unknown } };
  return constructor?.prototype === prototype ? constructor.name : undefined;
}

/** A class's prototype and the likes of `Math` hold nothing enumerable, yet are not `{}`. */
function onlyLooksPlain(value: object): boolean {
  const { constructor } = value as { constructor?: { prototype?: unknown } };
  return Symbol.toStringTag in value || constructor?.prototype === value;
}

function hasHoles(array: readonly unknown[]): boolean {
  for (let index = 0; index < array.length; index++) {
    if (array[index] === undefined && !(index in array)) return true;
  }
  return false;
}
