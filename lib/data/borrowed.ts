import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf } from './properties';
import { sameTokens, toTokens } from './tokens';
import type { Tokens } from './tokens';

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
  const owned = new Set(parts.map(memoryOf));
  // A Set's iterator also visits what is added while it runs.
  const objects = new Set([result]);
  const borrowed: object[] = [];
  try {
    // It follows own enumerable properties, of class instances too, and runs no getter.
    for (const object of objects) {
      if (objects.size > MAX_SEARCHED) return watch(parts, kinds);
      if (owned.has(memoryOf(object))) borrowed.push(object);
      else if (!ArrayBuffer.isView(object)) {
        const kind = kindOf(object);
        for (const item of kind?.itemsOf?.(object) ?? []) if (isObject(item)) objects.add(item);
        for (const name of namesOf(object, kind)) {
          const item: unknown = Object.getOwnPropertyDescriptor(object, name)!.value;
          if (isObject(item)) objects.add(item);
        }
      }
    }
  } catch {
    return watch(parts, kinds);
  }
  return borrowed.length > 0 ? watch(borrowed, kinds) : undefined;
}

function tokensNow(borrowed: readonly object[], kinds?: readonly Kind[]): Tokens | undefined {
  // A part comes after the one that holds it, and is not read a second time.
  const read = new Set<object>();
  try {
    return borrowed.flatMap((part) => {
      if (read.has(part)) return [];
      const inner: object[] = [];
      const tokens = toTokens([part], 'value', kinds, inner);
      for (const object of inner) read.add(object);
      return tokens;
    });
  } catch {
    // A proxy has been revoked, or a cycle has been added.
    return undefined;
  }
}

/** Apart from the search, so that the test holds on to nothing but what is borrowed. */
function watch(borrowed: readonly object[], kinds?: readonly Kind[]): () => boolean {
  const before = tokensNow(borrowed, kinds);
  return () => !!before && sameTokens(before, tokensNow(borrowed, kinds) ?? []);
}
