import { flavourOf } from '../check';
import { kindOf } from './classify';
import type { Kind } from './kinds';
import { isObject, namesOf } from './properties';
import type { Properties } from './properties';

const BYTES_A_VALUE = 8;
const BYTES_AN_OBJECT = 32;
const BYTES_A_CHARACTER = 2;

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
    bytes += BYTES_AN_OBJECT;
    // These tests go by no kind, so that they hold for a subclass too.
    if (ArrayBuffer.isView(object) || /^(Blob|File)$|ArrayBuffer$/.test(flavourOf(object))) {
      bytes += (object as Partial<ArrayBuffer>).byteLength ?? (object as Partial<Blob>).size ?? 0;
      continue;
    }
    if (kind?.stateOf) add(kind.stateOf(object));
    if (kind) kind.itemsOf?.(object).forEach(add);
    else if (object instanceof Map || object instanceof Set) [...object].forEach(add);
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
  !/Blob|File|Array|DataView|Map|Set|Error/.test(flavourOf(value)) &&
  Object.keys(value).length === 0;
