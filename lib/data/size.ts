import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf } from './properties';
import type { Properties } from './properties';

const BYTES_A_VALUE = 8;
const BYTES_AN_OBJECT = 32;
const BYTES_A_CHARACTER = 2;

const tagOf = (object: object): string => Object.prototype.toString.call(object);

/** The length of binary data of any class, a subclass too. */
const byteLengthOf = (object: object): number | undefined =>
  /Blob|File/.test(tagOf(object))
    ? (object as Blob).size
    : ArrayBuffer.isView(object) || /ArrayBuffer/.test(tagOf(object))
      ? (object as ArrayBuffer).byteLength
      : undefined;

const isCollection = (object: object): object is Iterable<unknown> =>
  object instanceof Map || object instanceof Set;

/**
 * Roughly the memory that values hold: 8 bytes a value or property name, 32 more an object, 2 a
 * character, and binary data at its length. An object that is reached twice counts once.
 */
export function estimateBytes(values: readonly unknown[], kinds?: readonly Kind[]): number {
  // A Set's iterator also visits what is added while it runs.
  const objects = new Set<object>();
  let bytes = 0;

  function add(value: unknown): void {
    bytes += BYTES_A_VALUE;
    if (typeof value === 'string') bytes += value.length * BYTES_A_CHARACTER;
    else if (isObject(value)) objects.add(value);
  }

  values.forEach(add);
  for (const object of objects) {
    const kind = kindOf(object, kinds);
    const state = kind?.state?.(object);
    const byteLength =
      kind?.stateType === 'bytes'
        ? (state as Uint8Array).length
        : kind
          ? undefined
          : byteLengthOf(object);
    bytes += BYTES_AN_OBJECT + (byteLength ?? 0);
    if (byteLength !== undefined) continue;
    if (state !== undefined) add(state);

    for (const item of kind?.items?.(object) ?? (!kind && isCollection(object) ? object : []))
      add(item);
    for (const name of namesOf(object, kind)) {
      add(name);
      add((object as Properties)[name]);
    }
  }
  return bytes;
}

/** Whether a value is an instance in which the estimate can see nothing. */
export const hidesItsSize = (value: unknown, kinds?: readonly Kind[]): value is object =>
  isObject(value) &&
  !kindOf(value, kinds) &&
  !isCollection(value) &&
  !/Error/.test(tagOf(value)) &&
  byteLengthOf(value) === undefined &&
  Object.keys(value).length === 0;
