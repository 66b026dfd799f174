import { fromBinary, toBinary } from './bytes';
import { standIn } from './cache-key';
import { kindOf } from './classify';
import { OBJECT } from './kinds';
import type { Kind } from './kinds';
import { sortNames } from './order';
import { isObject, namesOf, setProperty } from './properties';
import type { Name, Properties } from './properties';

/**
 * Values laid out flat. Two lists of values are equal exactly when their tokens are, one by one, by
 * `===`, and the tokens share nothing mutable with what is compared by value.
 *
 * A primitive or a function is its own token. An object is its `Kind`, followed by its state, its
 * items, the count of its properties, their names and their values; or, where it is compared by identity, a marker followed by itself.
 */
export type Tokens = readonly unknown[];

/** How objects are compared. */
export type Comparison = 'value' | 'ordered' | 'identity';

export const MAX_DEPTH = 500;
const MAX_VALUES = 1_000_000;
const NEARLY_ALL_VALUES = 990_000;
// This many bytes, or characters, count as one value towards `MAX_VALUES`.
const BYTES_PER_VALUE = 64;
const CHARACTERS_PER_VALUE = 8192;

/** Cycles are looked for only deeper than this, so that ordinary arguments pay nothing for it. */
const SHALLOW = 8;

/** Each object among tokens is a marker, unless it follows `BY_IDENTITY`. A `Kind` is one too. */
export interface Marker {
  readonly name: string;
}

/** The next token is an object that is compared by identity. */
export const BY_IDENTITY: Marker = { name: 'identity' };

// `===` finds NaN unequal to itself, and -0 equal to 0.
const NOT_A_NUMBER: Marker = { name: 'NaN' };
const MINUS_ZERO: Marker = { name: '-0' };

/** Whether a value is a number or a string that is its own token. */
export const isScalar = (value: unknown): value is number | string =>
  typeof value === 'number'
    ? value === value && (value !== 0 || 1 / value > 0)
    : typeof value === 'string';

/** Whether `===` compares a value as a key does. */
export const isOwnToken = (value: unknown, byIdentity: boolean): boolean =>
  typeof value === 'number'
    ? value === value && (value !== 0 || 1 / value > 0)
    : typeof value !== 'object' || value === null || byIdentity;

/** The state of one walk. Closures over it would have to be made anew for every call. */
interface Writer {
  readonly tokens: unknown[];
  readonly comparison: Comparison;
  readonly kinds: readonly Kind[] | undefined;
  readonly sources: object[];
  /** The objects that are being written, by depth. Only those deeper than `SHALLOW`. */
  readonly trail: object[];
  valuesLeft: number;
  readonly observer: Observer | undefined;
}

/** Follows a walk, for those who need more of it than the tokens. */
export interface Observer {
  /** It may throw, to refuse the object unread. */
  enter?(object: object): void;
  /** Hears where the tokens of an object lie. */
  written?(object: object, start: number, end: number): void;
  /** Hears of each object that has nearly all the values of a walk with too many, innermost first. */
  overflowed?(object: object, depth: number): void;
}

/**
 * Lays values out as tokens.
 * @param sources receives each object that is compared by value
 * @throws if the values are cyclic or past the limits, or a getter or `[cacheKey]()` throws.
 */
export function toTokens(
  values: readonly unknown[],
  comparison: Comparison,
  kinds?: readonly Kind[],
  sources: object[] = [],
  observer?: Observer,
): Tokens {
  const writer: Writer = {
    tokens: [],
    trail: [],
    valuesLeft: MAX_VALUES,
    comparison,
    kinds,
    sources,
    observer,
  };
  for (let at = 0; at < values.length; at++) write(writer, values[at], 0);
  return writer.tokens;
}

function spend(writer: Writer, count: number): void {
  if ((writer.valuesLeft -= count) < 0)
    throw new TypeError(`it is cyclic, or over ${MAX_VALUES} values`);
}

function write(writer: Writer, value: unknown, depth: number): void {
  if (isObject(value)) return writeObserved(writer, value, depth + 1);
  if (typeof value === 'string' && value.length > CHARACTERS_PER_VALUE)
    spend(writer, value.length / CHARACTERS_PER_VALUE - 1);
  writer.tokens.push(
    typeof value !== 'number' || isScalar(value) ? value : value === 0 ? MINUS_ZERO : NOT_A_NUMBER,
  );
}

function writeObserved(writer: Writer, object: object, depth: number): void {
  const { tokens, valuesLeft, observer } = writer;
  if (observer === undefined) return writeObject(writer, object, depth);
  const start = tokens.length;
  if (observer.enter !== undefined) observer.enter(object);
  try {
    writeObject(writer, object, depth);
  } catch (error) {
    if (writer.valuesLeft < 0 && valuesLeft > NEARLY_ALL_VALUES)
      observer.overflowed?.(object, depth);
    throw error;
  }
  if (observer.written !== undefined) observer.written(object, start, tokens.length);
}

function writeObject(writer: Writer, object: object, depth: number): void {
  const { tokens, trail } = writer;
  const value = writer.comparison === 'identity' ? undefined : standIn(object);
  const kind = value === undefined ? undefined : kindOf(value, writer.kinds);
  if (value === undefined || kind === undefined) {
    tokens.push(BY_IDENTITY);
    tokens.push(object);
    return;
  }
  if (depth > SHALLOW) {
    // The way down a cycle repeats itself, so it soon meets the object of half its depth (Floyd).
    trail[depth] = object;
    if (depth > MAX_DEPTH || trail[depth >> 1] === object)
      throw new TypeError(`it is cyclic, or over ${MAX_DEPTH} levels deep`);
  }
  writer.sources.push(object);
  tokens.push(kind);
  if (kind !== OBJECT) writeContents(writer, value, kind, depth);

  const names = namesOf(value, kind);
  spend(writer, names.length);
  if (writer.comparison !== 'ordered') sortNames(names);
  tokens.push(names.length);
  for (let at = 0; at < names.length; at++) tokens.push(names[at]);
  for (let at = 0; at < names.length; at++) write(writer, (value as Properties)[names[at]!], depth);
}

function writeContents(writer: Writer, value: object, kind: Kind, depth: number): void {
  if (kind.countOf) spend(writer, kind.countOf(value));
  if (kind.stateOf) {
    const state = kind.stateOf(value);
    if (kind.stateType === 'bytes') spend(writer, (state as Uint8Array).length / BYTES_PER_VALUE);
    write(writer, kind.stateType === 'bytes' ? toBinary(state as Uint8Array) : state, depth);
  }
  if (kind.itemsOf) {
    const items = kind.itemsOf(value);
    const { length } = items;
    writer.tokens.push(length);
    for (let index = 0; index < length; index++) write(writer, items[index], depth);
  }
}

/** Whether each value is its own token. */
export function areTokens(values: readonly unknown[]): boolean {
  for (let index = 0; index < values.length; index++)
    if (!isOwnToken(values[index], false)) return false;
  return true;
}

/** Builds new values that are equal to those which the tokens were made of. */
export function fromTokens(tokens: Tokens): unknown[] {
  if (areTokens(tokens)) return tokens.slice();
  let position = 0;
  const next = (): unknown => tokens[position++];

  function read(): unknown {
    const token = next();
    if (!isObject(token)) return token;
    if (token === BY_IDENTITY) return next();
    if (token === NOT_A_NUMBER) return NaN;
    if (token === MINUS_ZERO) return -0;

    const kind = token as Kind;
    const state = kind.stateOf && read();
    const value = kind.createFrom(
      (kind.stateType === 'bytes' ? fromBinary(state as string) : state) as never,
    );
    kind.fillWith?.(value, Array.from({ length: next() as number }, read));
    const count = next() as number;
    const names = tokens.slice(position, (position += count)) as Name[];
    for (const name of names) setProperty(value, name, read());
    return value;
  }

  const values: unknown[] = [];
  while (position < tokens.length) values.push(read());
  return values;
}

export function sameTokens(left: Tokens, right: Tokens): boolean {
  if (left.length !== right.length) return false;
  for (let index = 0; index < left.length; index++) if (left[index] !== right[index]) return false;
  return true;
}
