import { fromBinary, toBinary } from './bytes';
import { standIn } from './cache-key';
import { kindOf } from './classify';
import { KINDS, OBJECT } from './kinds';
import type { Kind } from './kinds';
import { sortNames } from './order';
import { isObject, namesOf, setProperty } from './properties';
import type { Name, Properties } from './properties';

/**
 * Values laid out flat. Two lists of values are equal exactly when their tokens are, one by one, by
 * `===`, and the tokens share nothing mutable with what is compared by value.
 *
 * A token is a 32-bit integer, a short string, a boolean, `null`, `undefined`, something compared
 * by identity, or a marker that says how the next tokens are read. Other numbers, big integers and
 * long strings are split up, because engines hash them in ways that an outsider can make collide.
 */
export type Tokens = readonly unknown[];

/** How objects are compared. */
export type Comparison = 'value' | 'ordered' | 'identity';

export const MAX_DEPTH = 500;
const MAX_VALUES = 1_000_000;
const BYTES_A_VALUE = 64;

/** Cycles are looked for only below this depth, so that ordinary arguments pay nothing for it. */
const SHALLOW = 8;

/** V8 hashes a string of twice this length by its length alone. */
const MAX_STRING = 8192;

const FLOAT = Symbol();
const BIGINT = Symbol();
const LONG_STRING = Symbol();
const KIND_MARKERS: ReadonlySet<unknown> = new Set(KINDS);

const float = new Float64Array(1);
const floatHalves = new Int32Array(float.buffer);

/** Whether a value is an integer or a string that is its own token. `-0` is not. */
export const isScalar = (value: unknown): value is number | string =>
  typeof value === 'number'
    ? (value | 0) === value && (value !== 0 || 1 / value > 0)
    : typeof value === 'string' && value.length <= MAX_STRING;

const isOwnToken = (value: unknown): boolean =>
  isScalar(value) || value === true || value === false || value === undefined || value === null;

/**
 * Returns `values` itself where each is its own token.
 * @throws where they are cyclic or past the limits, or a getter or `[cacheKey]()` throws.
 */
export function toTokens(values: readonly unknown[], comparison: Comparison): Tokens {
  let simple = 0;
  while (simple < values.length && isOwnToken(values[simple])) simple++;
  if (simple === values.length) return values;

  const writer: Writer = { tokens: [], comparison, valuesLeft: MAX_VALUES, path: undefined };
  for (let index = 0; index < values.length; index++) write(writer, values[index], 0);
  return writer.tokens;
}

interface Writer {
  readonly tokens: unknown[];
  readonly comparison: Comparison;
  valuesLeft: number;
  /** The objects that are being written, by depth, below `SHALLOW`. */
  path: object[] | undefined;
}

function write(writer: Writer, value: unknown, depth: number): void {
  if (isScalar(value)) writer.tokens.push(value);
  else if (isObject(value) && writer.comparison !== 'identity')
    writeObject(writer, value, depth + 1);
  else writeOther(writer, value);
}

function writeOther(writer: Writer, value: unknown): void {
  const { tokens } = writer;
  if (typeof value === 'number') {
    float[0] = value;
    // NaN has many bit patterns, and they are all one value.
    if (Number.isNaN(value)) floatHalves.fill(-1);
    tokens.push(FLOAT, floatHalves[0], floatHalves[1]);
  } else if (typeof value === 'string' || typeof value === 'bigint') {
    const text = String(value);
    const parts = Math.ceil(text.length / MAX_STRING);
    spend(writer, parts - 1);
    tokens.push(text === value ? LONG_STRING : BIGINT, parts);
    for (let at = 0; at < text.length; at += MAX_STRING)
      tokens.push(text.slice(at, at + MAX_STRING));
  } else tokens.push(value);
}

function writeObject(writer: Writer, object: object, depth: number): void {
  const { tokens } = writer;
  const value = standIn(object);
  const kind = kindOf(value);
  tokens.push(kind ?? value);
  if (kind === undefined) return;
  if (depth > SHALLOW) descend(writer, object, depth);
  if (kind !== OBJECT) writeContents(writer, value, kind, depth);

  const names = namesOf(value, kind);
  spend(writer, names.length);
  if (writer.comparison !== 'ordered') sortNames(names);
  tokens.push(names.length);
  for (let index = 0; index < names.length; index++) {
    const name = names[index]!;
    write(writer, name, depth);
    write(writer, (value as Properties)[name], depth);
  }
}

/** The way down a cycle repeats itself, so it soon meets the object of half its depth (Floyd). */
function descend(writer: Writer, object: object, depth: number): void {
  const path = (writer.path ??= []);
  path[depth] = object;
  if (depth > MAX_DEPTH || path[depth >> 1] === object)
    throw new RangeError(`it is cyclic, or over ${MAX_DEPTH} levels deep`);
}

function writeContents(writer: Writer, value: object, kind: Kind, depth: number): void {
  if (kind.count) spend(writer, kind.count(value));
  if (kind.state) {
    const state = kind.state(value);
    if (isObject(state)) spend(writer, state.length / BYTES_A_VALUE);
    write(writer, isObject(state) ? toBinary(state) : state, depth);
  }
  if (kind.items) {
    const items = kind.items(value);
    const { length } = items;
    writer.tokens.push(length);
    for (let index = 0; index < length; index++) write(writer, items[index], depth);
  }
}

function spend(writer: Writer, values: number): void {
  writer.valuesLeft -= values;
  if (writer.valuesLeft < 0) throw new RangeError(`it is cyclic, or over ${MAX_VALUES} values`);
}

/** Builds new values that are equal to those which the tokens were made of. */
export function fromTokens(tokens: Tokens): unknown[] {
  let position = 0;
  const next = (): unknown => tokens[position++];
  const readList = (): unknown[] => Array.from({ length: next() as number }, read);

  function read(): unknown {
    const token = next();
    if (token === FLOAT) {
      floatHalves.set([next() as number, next() as number]);
      return float[0];
    }
    if (token === LONG_STRING) return readList().join('');
    if (token === BIGINT) return BigInt(readList().join(''));
    if (!KIND_MARKERS.has(token)) return token;

    const kind = token as Kind;
    const state = kind.state && read();
    const value = kind.create(
      (kind.stateType === 'bytes' ? fromBinary(state as string) : state) as never,
    );
    kind.fill?.(value, readList());
    for (let left = next() as number; left > 0; left--) setProperty(value, read() as Name, read());
    return value;
  }

  const values: unknown[] = [];
  while (position < tokens.length) values.push(read());
  return values;
}
