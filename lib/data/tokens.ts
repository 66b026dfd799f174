import { fromBinary, toBinary } from './bytes';
import { standIn } from './cache-key';
import { kindOf } from './classify';
import { KINDS } from './kinds';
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
    ? Object.is(value | 0, value)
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

  const writer = new Writer(comparison);
  for (let index = 0; index < values.length; index++) writer.write(values[index], 0);
  return writer.tokens;
}

class Writer {
  readonly tokens: unknown[] = [];
  #valuesLeft: number = MAX_VALUES;
  readonly #comparison: Comparison;

  constructor(comparison: Comparison) {
    this.#comparison = comparison;
  }

  write(value: unknown, depth: number): void {
    if (isScalar(value)) this.tokens.push(value);
    else if (isObject(value) && this.#comparison !== 'identity') this.#writeObject(value, depth);
    else if (typeof value === 'number') {
      // NaN has many bit patterns, and they are all one value.
      float[0] = value;
      if (Number.isNaN(value)) floatHalves.fill(-1);
      this.tokens.push(FLOAT, floatHalves[0], floatHalves[1]);
    } else if (typeof value === 'string') {
      this.tokens.push(LONG_STRING, Math.ceil(value.length / MAX_STRING));
      for (let start = 0; start < value.length; start += MAX_STRING) {
        this.tokens.push(value.slice(start, start + MAX_STRING));
      }
    } else if (typeof value === 'bigint') {
      this.tokens.push(BIGINT);
      this.write(String(value), depth);
    } else this.tokens.push(value);
  }

  #writeObject(object: object, depth: number): void {
    const value = standIn(object);
    const kind = kindOf(value);
    this.tokens.push(kind ?? value);
    if (kind === undefined) return;
    if (++depth > MAX_DEPTH) throw new RangeError(`it is cyclic, or over ${MAX_DEPTH} levels deep`);

    if (kind.count) this.#spend(kind.count(value));
    if (kind.state) {
      const state = kind.state(value);
      if (isObject(state)) this.#spend(state.length / BYTES_A_VALUE);
      this.write(isObject(state) ? toBinary(state) : state, depth);
    }
    if (kind.items) {
      const items = kind.items(value);
      const { length } = items;
      this.tokens.push(length);
      for (let index = 0; index < length; index++) this.write(items[index], depth);
    }

    const names = namesOf(value, kind);
    this.#spend(names.length);
    if (this.#comparison !== 'ordered') sortNames(names);
    this.tokens.push(names.length);
    for (let index = 0; index < names.length; index++) {
      const name = names[index]!;
      this.write(name, depth);
      this.write((value as Properties)[name], depth);
    }
  }

  #spend(values: number): void {
    this.#valuesLeft -= values;
    if (this.#valuesLeft < 0) throw new RangeError(`it is cyclic, or over ${MAX_VALUES} values`);
  }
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
    if (token === BIGINT) return BigInt(read() as string);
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
