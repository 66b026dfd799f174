import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf } from './properties';
import { BY_IDENTITY, sameTokens, toTokens } from './tokens';
import type { Tokens } from './tokens';

/** A result of more objects than this is not searched to its end, and is taken to hold every part. */
const MAX_SEARCHED = 10_000;

/** Two views on one buffer change together. */
const memoryOf = (object: object): object => (ArrayBuffer.isView(object) ? object.buffer : object);

/** The parts of the arguments that a result holds. Where that cannot be told, it is all of them. */
function borrowedBy(result: object, parts: readonly object[]): readonly object[] {
  const owned = new Set(parts.map(memoryOf));
  // A Set's iterator also visits what is added while it runs.
  const objects = new Set([result]);
  const borrowed: object[] = [];
  try {
    // It follows own enumerable properties, of class instances too, and runs no getter.
    for (const object of objects) {
      if (objects.size > MAX_SEARCHED) return parts;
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
    return parts;
  }
  return borrowed;
}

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
  const borrowed = parts.length > 0 ? borrowedBy(result, parts) : parts;
  return borrowed.length > 0 ? watch(borrowed, kinds) : undefined;
}

/** The tokens of each object that these parts are or hold. What cannot be read has none. */
function statesOf(parts: readonly object[], kinds?: readonly Kind[]): Map<object, () => Tokens> {
  const states = new Map<object, () => Tokens>();
  for (const part of parts) {
    // A part comes after the one that holds it, and is not read a second time.
    if (states.has(part)) continue;
    const spans: [object: object, start: number, end: number][] = [];
    try {
      const tokens = toTokens([part], 'value', kinds, [], {
        written: (...span) => spans.push(span),
      });
      for (const [object, start, end] of spans)
        if (tokens[start] !== BY_IDENTITY) states.set(object, () => tokens.slice(start, end));
    } catch {
      states.set(part, () => [NaN]);
    }
  }
  return states;
}

/**
 * Notes how the arguments are when a function has returned its promise. From then on the caller can
 * change them. Returns a test of whether a result holds a part that has changed since, or is new.
 */
export function lend(
  parts: readonly object[],
  kinds?: readonly Kind[],
): (result: unknown) => boolean {
  const before = statesOf(parts, kinds);
  return (result) => {
    if (!isObject(result)) return false;
    const now = statesOf([...parts, ...before.keys()], kinds);
    return borrowedBy(result, [...now.keys()]).some((part) => {
      // A view that the function has made on an argument's bytes is as good as that argument.
      const lent = now.has(part)
        ? [part]
        : [...now.keys()].filter((one) => memoryOf(one) === memoryOf(part));
      return lent.some(
        (one) => !before.has(one) || !sameTokens(before.get(one)!(), now.get(one)!()),
      );
    });
  };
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
