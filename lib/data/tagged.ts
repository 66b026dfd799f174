import { classNameOf, MemoizeError, messageOf, show } from '../errors';
import { fromBinary, toBinary } from './bytes';
import type { CacheKey } from './cache-key';
import { ambiguityOf, isContested } from './class-claims';
import { kindOf } from './classify';
import { ARRAY, CACHE_KEY, kindNamed, NULL_OBJECT, OBJECT } from './kinds';
import type { Kind } from './kinds';
import { isObject, namesOf, setProperty } from './properties';
import type { Name, Properties } from './properties';
import { Unfolding } from './unfolding';
import { MAX_DEPTH } from './tokens';
import type { Comparison } from './tokens';

/** Data that `JSON.stringify` and `JSON.parse` carry unchanged. */
export type Json = null | boolean | number | string | Json[] | { [name: string]: Json };

/** Marks a tagged value. An object that has such a property of its own is itself tagged. */
const TAG = '$memofold';

const isPlainName = (name: Name): boolean =>
  typeof name === 'string' && name !== TAG && name !== '__proto__';

const isJsonPrimitive = (value: unknown): value is Json =>
  value === null ||
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  Number.isFinite(value);

function refuse(cause: string): never {
  throw new TypeError(cause);
}

/**
 * The tagged JSON form of a value, as docs/snapshots.md defines it.
 * @param root what an error's path starts with
 * @param comparison for a key's arguments. `'ordered'` writes objects as lists, whose order no JSON
 * tool changes. What `'identity'` compares by reference has no form.
 * @param isAmbiguous whether a stand-in's stored form could be another class's too
 * @throws `UNSERIALIZABLE`, with the path to the part that it cannot carry
 */
export function encode(
  value: unknown,
  kinds?: readonly Kind[],
  root: string = 'value',
  comparison?: Comparison,
  isAmbiguous: (key: CacheKey) => boolean = isContested,
): Json {
  const path: (Name | number)[] = [];
  const ancestors: object[] = [];
  const unfolding = new Unfolding();

  function writeAt(part: unknown, step: Name | number): Json {
    path.push(step);
    const json = write(part);
    path.pop();
    return json;
  }

  function write(part: unknown): Json {
    unfolding.count(part);
    if (Object.is(part, -0)) return { [TAG]: 'Number', state: '-0' };
    if (isJsonPrimitive(part)) return part;
    if (part === undefined) return { [TAG]: 'undefined' };
    if (typeof part === 'number') return { [TAG]: 'Number', state: String(part) };
    if (typeof part === 'bigint') return { [TAG]: 'BigInt', state: unfolding.text(String(part)) };
    if (typeof part === 'symbol')
      return {
        [TAG]: 'Symbol',
        state: unfolding.text(Symbol.keyFor(part) ?? refuse('it is a symbol')),
      };
    if (!isObject(part)) refuse('it is a function');
    if (comparison === 'identity' && part !== value) refuse('it is compared by identity');
    // One level more than a key may have, for the list of arguments around it.
    if (ancestors.includes(part) || ancestors.push(part) > MAX_DEPTH + 1)
      refuse(`it is cyclic, or over ${MAX_DEPTH} levels deep`);
    const wasInRepeat = unfolding.enter(part);
    const json = writeObject(part);
    unfolding.isInRepeat = wasInRepeat;
    ancestors.pop();
    return json;
  }

  function writeObject(object: object): Json {
    const kind = kindOf(object, kinds) ?? refuse(`it is an instance of ${classNameOf(object)}`);
    let names = namesOf(object, kind);
    if (kind === CACHE_KEY) {
      if (isAmbiguous(object as CacheKey)) refuse(ambiguityOf(object as CacheKey));
      names = names.filter((name) => name !== 'type');
    }
    const property = (name: Name): Json => writeAt((object as Properties)[name], name);

    if (kind === OBJECT && comparison !== 'ordered' && names.every(isPlainName)) {
      const plain = {};
      for (const name of names) setProperty(plain, unfolding.text(name as string), property(name));
      return plain;
    }
    const items = kind.itemsOf && Array.from(kind.itemsOf(object), writeAt);
    if (kind === ARRAY && names.length === 0) return items!;

    // The user's kinds share one tag, so that no name of theirs can clash with a built-in's.
    const json: Record<string, Json> = kind.is
      ? { [TAG]: 'Kind', name: kind.name }
      : { [TAG]: kind.name };
    if (kind.stateOf) {
      const state = kind.stateOf(object);
      json.state = write(kind.stateType === 'bytes' ? btoa(toBinary(state as Uint8Array)) : state);
    }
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
      `Cannot store ${root}${steps.join('').slice(0, 200)}: ${messageOf(cause)}. ` +
        'Use defineKind(), or a `key` function or `serializer`.',
      { cause },
    );
  }
}

/** What a reader finds in well-formed data that may keep it from using the value. */
export interface Findings {
  /** Set where a key that is compared by value cannot have been written so. */
  value?: true;
  /** The same for `'ordered'`, which tags every plain object. */
  ordered?: true;
  /** Names a kind that the reader lacks. The value is then incomplete. */
  error?: MemoizeError;
  /** The stand-ins for objects with a `[cacheKey]()` method. They name a class, but hold none. */
  standIns?: CacheKey[];
}

/**
 * The value of a tagged JSON form. It shares no object with `json`.
 * @throws on anything that `encode` does not write; the caller says which data was damaged
 */
export function decodeNoting(
  json: unknown,
  kinds: readonly Kind[] | undefined,
  findings: Findings,
  depth: number = 0,
): unknown {
  if (isJsonPrimitive(json)) return json;
  // A tagged primitive can lie one level below the deepest object.
  if (depth > MAX_DEPTH + 1) refuse('it is nested too deeply');
  const read = (part: unknown): unknown => decodeNoting(part, kinds, findings, depth + 1);
  if (Array.isArray(json)) return Array.from(json, read);
  // A reviver or another parser may have made a Date here, which would come out as `{}`.
  if (!isObject(json) || ![OBJECT, NULL_OBJECT].includes(kindOf(json)!))
    refuse(`${show(json)} is not JSON`);

  const fields = json as Properties;
  if (!Object.hasOwn(json, TAG)) {
    const plain = {};
    for (const name of Object.keys(json)) setProperty(plain, name, read(fields[name]));
    findings.ordered = true;
    return plain;
  }

  const { [TAG]: tag, name, state, items, properties = [] } = fields;
  const malformed = (): never => refuse(`the tag ${show(tag)} is unknown or malformed`);
  if (tag === 'undefined') return undefined;
  if (typeof state === 'string') {
    if (tag === 'Symbol') return Symbol.for(state);
    if (tag === 'BigInt' && /^-?\d+$/.test(state)) return BigInt(state);
    if (tag === 'Number' && /^(NaN|-0|-?Infinity)$/.test(state)) return Number(state);
  }

  const given = state && read(state);
  if (tag === 'Kind' && typeof name === 'string' && state !== undefined) {
    const kind = kinds?.find((kind) => kind.name === name);
    if (!kind)
      findings.error = new MemoizeError(
        'UNKNOWN_KIND',
        `An entry needs the kind ${show(name)}. Use defineKind().`,
      );
    // The user's `decode` is never given data with a part missing.
    return findings.error ?? kind!.createFrom(given as never);
  }

  const kind = kindNamed(tag) ?? malformed();
  if (
    typeof given !== (kind.stateType === 'bytes' ? 'string' : String(kind.stateType)) ||
    !Array.isArray(properties) ||
    (kind.fillWith ? !Array.isArray(items) : items) ||
    (tag === 'Map' && (items as unknown[]).length % 2)
  )
    malformed();

  const value = kind.createFrom(
    (kind.stateType === 'bytes' ? fromBinary(atob(given as string)) : given) as never,
  );
  kind.fillWith?.(value, Array.from(items as unknown[], read));
  for (const pair of properties as unknown[]) {
    const [name, part] = Array.isArray(pair) && pair.length === 2 ? pair.map(read) : malformed();
    setProperty(
      value,
      typeof name === 'string' || typeof name === 'symbol' ? name : malformed(),
      part,
    );
  }
  if (kind === CACHE_KEY) (findings.standIns ??= []).push(value as CacheKey);
  // An empty object has no order to be told by.
  if (kind === OBJECT && (properties as unknown[]).length > 0 && namesOf(value).every(isPlainName))
    findings.value = true;
  return value;
}

/** {@link decodeNoting} for a single value, which throws `UNKNOWN_KIND` if it is incomplete. */
export function decode(json: unknown, kinds?: readonly Kind[], findings: Findings = {}): unknown {
  const value = decodeNoting(json, kinds, findings);
  if (findings.error) throw findings.error;
  return value;
}
