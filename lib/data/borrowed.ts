import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf } from './properties';
import { sameTokens, toTokens } from './tokens';

/** A result of more objects than this is not searched to its end, and is taken to hold every part. */
const MAX_SEARCHED = 10_000;

/** Two views on one buffer change together. */
const memoryOf = (object: object): object => (ArrayBuffer.isView(object) ? object.buffer : object);

/**
 * A result may hold parts of its arguments, which the caller still owns and can change or revoke.
 * Where it does, this returns a test of whether they are still as they are now.
 * @param parts the objects that the call's key was made of
 */
export function watchBorrowed(
  result: object,
  parts: readonly object[],
  kinds?: readonly Kind[],
): (() => boolean) | undefined {
  let borrowed: readonly object[];
  try {
    borrowed = partsIn(result, parts) ?? parts;
  } catch {
    borrowed = parts;
  }
  return borrowed.length > 0 ? watch(borrowed, kinds) : undefined;
}

/** Apart from the search, so that the test holds on to nothing but what is borrowed. */
function watch(borrowed: readonly object[], kinds?: readonly Kind[]): () => boolean {
  function read(): readonly unknown[] | undefined {
    try {
      return toTokens(borrowed, 'value', kinds);
    } catch {
      // A proxy has been revoked, or a cycle has been added.
      return undefined;
    }
  }
  const before = read();
  return () => {
    const now = before && read();
    return !!now && sameTokens(before, now);
  };
}

/** It follows own enumerable properties, of class instances too, and runs no getter. */
function partsIn(result: object, parts: readonly object[]): object[] | undefined {
  const owned = new Set(parts.map(memoryOf));
  const found: object[] = [];
  // A Set's iterator also visits what is added while it runs.
  const objects = new Set([result]);
  const visit = (value: unknown): unknown => isObject(value) && objects.add(value);

  for (const object of objects) {
    if (objects.size > MAX_SEARCHED) return undefined;
    if (owned.has(memoryOf(object))) found.push(object);
    else if (!ArrayBuffer.isView(object)) {
      const kind = kindOf(object);
      kind?.items?.(object).forEach(visit);
      for (const name of namesOf(object, kind))
        visit(Object.getOwnPropertyDescriptor(object, name)!.value);
    }
  }
  return found;
}
