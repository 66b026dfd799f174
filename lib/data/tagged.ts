import { classNameOf, MemoizeError, messageOf, show } from '../errors';
import { fromBinary, toBinary } from './bytes';
import { kindOf } from './classify';
import { ARRAY, kindNamed, NULL_OBJECT, OBJECT } from './kinds';
import { isObject, namesOf, setProperty } from './properties';
import type { Name, Properties } from './properties';
import { MAX_DEPTH } from './tokens';
import type { Comparison } from './tokens';

/** Data that `JSON.stringify` and `JSON.parse` carry unchanged. */
export type Json = null | boolean | number | string | Json[] | { [name: string]: Json };

/** Marks a tagged value. An object that has such a property of its own is itself tagged. */
const TAG = '$memofold';

/** Shared parts are written out each time, so a small value can unfold without end. */
const MAX_VALUES = 10_000_000;

const BY_REFERENCE = Symbol();

const tagged = (tag: string, state: Json): Json => ({ [TAG]: tag, state });

const isPlainName = (name: Name): boolean =>
  typeof name === 'string' && name !== TAG && name !== '__proto__';

/**
 * The tagged JSON form of a value, as docs/snapshots.md defines it.
 * @param root what an error's path starts with
 * @param ordered writes objects as lists, whose order no JSON tool changes
 * @throws `UNSERIALIZABLE`, with the path to the part that it cannot carry
 */
export function encode(value: unknown, root: string = 'value', ordered: boolean = false): Json {
  const path: (Name | number)[] = [];
  const ancestors = new Set<object>();
  let valuesLeft = MAX_VALUES;

  function writeAt(step: Name | number, part: unknown): Json {
    path.push(step);
    const json = write(part);
    path.pop();
    return json;
  }

  function write(part: unknown): Json {
    if (--valuesLeft < 0) throw new RangeError(`it comes after ${MAX_VALUES} other values`);
    if (part === null || typeof part === 'string' || typeof part === 'boolean') return part;
    if (part === undefined) return { [TAG]: 'undefined' };
    if (typeof part === 'bigint') return tagged('BigInt', String(part));
    if (typeof part === 'number') {
      if (Object.is(part, -0)) return tagged('Number', '-0');
      return Number.isFinite(part) ? part : tagged('Number', String(part));
    }
    if (part === BY_REFERENCE) throw new TypeError('it is compared by identity');
    const registered = typeof part === 'symbol' ? Symbol.keyFor(part) : undefined;
    if (registered !== undefined) return tagged('Symbol', registered);
    if (!isObject(part)) throw new TypeError(`it is a ${typeof part}`);

    if (ancestors.has(part)) throw new RangeError('it is cyclic');
    // One level more than a key may have, for the list of arguments around it.
    if (ancestors.size > MAX_DEPTH) throw new RangeError(`it is over ${MAX_DEPTH} levels deep`);
    ancestors.add(part);
    const json = writeObject(part);
    ancestors.delete(part);
    return json;
  }

  function writeObject(object: object): Json {
    const kind = kindOf(object);
    if (!kind) throw new TypeError(`it is an instance of ${classNameOf(object)}`);
    const names = namesOf(object, kind);
    const property = (name: Name): Json => writeAt(name, (object as Properties)[name]);

    if (kind === OBJECT && !ordered && names.every(isPlainName)) {
      const plain: Record<Name, Json> = {};
      for (const name of names) setProperty(plain, name, property(name));
      return plain;
    }
    const items = kind.items && Array.from(kind.items(object), (item, at) => writeAt(at, item));
    if (kind === ARRAY && names.length === 0) return items!;

    const json: Record<string, Json> = { [TAG]: kind.name };
    const state = kind.state?.(object);
    if (state !== undefined) json.state = isObject(state) ? btoa(toBinary(state)) : write(state);
    if (items) json.items = items;
    if (names.length > 0) json.properties = names.map((name) => [write(name), property(name)]);
    return json;
  }

  try {
    return write(value);
  } catch (cause) {
    const steps = path.map((step) => (typeof step === 'string' ? `.${step}` : `[${String(step)}]`));
    throw new MemoizeError(
      'UNSERIALIZABLE',
      `Cannot store ${root}${steps.join('').slice(0, 200)}: ${messageOf(cause)}. Use plain ` +
        'data there: for a key, through `key` or a [cacheKey]() method; for a value, a `serializer`.',
      { cause },
    );
  }
}

/** The tagged JSON form of a key's arguments. What was compared by reference has none. */
export function encodeKey(args: unknown[], comparison: Comparison): Json[] {
  const values = args.map((argument) =>
    comparison === 'identity' && isObject(argument) ? BY_REFERENCE : argument,
  );
  return encode(values, 'key', comparison === 'ordered') as Json[];
}

/**
 * Whether a key in tagged JSON is as this comparison would have written it. `'ordered'` tags every
 * plain object, and `'identity'` writes no object at all.
 */
export function isKeyedBy(comparison: Comparison, args: unknown[], json: Json[]): boolean {
  // An empty object has no order to be told by.
  const mark = `"${TAG}":"Object"${comparison === 'ordered' ? '' : ',"properties":[['}`;
  const taggedObjects = (key: Json[]): number => JSON.stringify(key).split(mark).length;
  if (!args.some(isObject)) return true;
  if (comparison === 'identity') return false;
  const surplus = taggedObjects(json) - taggedObjects(encodeKey(args, comparison));
  return comparison === 'ordered' ? surplus >= 0 : surplus <= 0;
}

/**
 * The value of a tagged JSON form. It shares no object with `json`.
 * @throws on anything that `encode` does not write; the caller says which data was damaged
 */
export function decode(json: unknown, depth: number = 0): unknown {
  if (!isObject(json)) {
    const isJson = json === null || Number.isFinite(json) || /^(string|boolean)$/.test(typeof json);
    return isJson ? json : refuse(`${show(json)} is not JSON`);
  }
  // A tagged primitive can lie one level below the deepest object.
  if (depth > MAX_DEPTH + 1) refuse('a value is nested too deeply');
  const inner = (part: unknown): unknown => decode(part, depth + 1);
  if (Array.isArray(json)) return Array.from(json, inner);

  const fields = json as Properties;
  if (!Object.hasOwn(json, TAG)) {
    // A reviver or another parser may have made a Date here, which would come out as `{}`.
    if (![OBJECT, NULL_OBJECT].includes(kindOf(json)!)) refuse('an object is not JSON');
    const plain = {};
    for (const name of Object.keys(json)) setProperty(plain, name, inner(fields[name]));
    return plain;
  }

  const { [TAG]: tag, state, items, properties = [] } = fields;
  const malformed = (): never => refuse(`a value tagged ${show(tag)} is unknown or malformed`);
  if (tag === 'undefined') return undefined;
  if (typeof state === 'string') {
    if (tag === 'Symbol') return Symbol.for(state);
    if (tag === 'BigInt' && /^-?\d+$/.test(state)) return BigInt(state);
    if (tag === 'Number' && /^(NaN|-0|-?Infinity)$/.test(state)) return Number(state);
  }

  const kind = kindNamed(tag) ?? malformed();
  const isBytes = kind.stateType === 'bytes';
  const given = state === undefined ? state : inner(state);
  if (typeof given !== (isBytes ? 'string' : String(kind.stateType))) malformed();
  if (!Array.isArray(properties) || (kind.fill ? !Array.isArray(items) : items)) malformed();
  if (tag === 'Map' && (items as unknown[]).length % 2 !== 0) refuse('a key of a Map has no value');

  const value = kind.create((isBytes ? fromBinary(atob(given as string)) : given) as never);
  kind.fill?.(value, Array.from(items as unknown[], inner));
  for (const pair of properties as unknown[]) {
    const [name, part] = Array.isArray(pair) && pair.length === 2 ? pair.map(inner) : [];
    if (typeof name === 'string' || typeof name === 'symbol') setProperty(value, name, part);
    else malformed();
  }
  return value;
}

function refuse(cause: string): never {
  throw new TypeError(cause);
}
