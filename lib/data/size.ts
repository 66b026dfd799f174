import { kindOf } from './classify';
import { isObject, namesOf } from './properties';
import type { Properties } from './properties';

const BYTES_A_VALUE = 8;
const BYTES_AN_OBJECT = 32;
const BYTES_A_CHARACTER = 2;

/**
 * Roughly the memory that values hold: 8 bytes a value or property name, 32 more an object, 2 a
 * character, and binary data at its length. An object that is reached twice counts once.
 */
export function estimateSize(...values: unknown[]): number {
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
    const kind = kindOf(object);
    const state = kind?.state?.(object) ?? object;
    bytes += BYTES_AN_OBJECT;
    if (ArrayBuffer.isView(state)) bytes += state.byteLength;
    else if (state !== object) add(state);
    if (ArrayBuffer.isView(object)) continue;

    for (const item of kind?.items?.(object) ?? []) add(item);
    for (const name of namesOf(object, kind)) {
      add(name);
      add((object as Properties)[name]);
    }
  }
  return bytes;
}
