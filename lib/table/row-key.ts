import { isObject } from '../data/properties';
import { BY_IDENTITY, sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { keyFrom } from './key';
import type { Key } from './key';

/** Fills the places that a key of fewer than three values leaves. */
export const ABSENT: unique symbol = Symbol('absent');

/** In the second place, says that the first holds a list of tokens. */
export const LIST: unique symbol = Symbol('list');

export const MAX_WIDTH = 3;

/**
 * A key as a table takes it. A short key is up to three values that `===` compares rightly, and
 * needs no array. Any other is a list of tokens.
 */
export interface RowKey {
  readonly first: unknown;
  readonly second: unknown;
  readonly third: unknown;
}

/** How many cells of a row a key takes. */
export function widthOf({ second, third }: RowKey): number {
  if (third !== ABSENT) return 3;
  return second === ABSENT || second === LIST ? 1 : 2;
}

export function sameRowKey(left: RowKey, { first, second, third }: RowKey): boolean {
  if (left.second !== second || left.third !== third) return false;
  return second === LIST ? sameTokens(left.first as Tokens, first as Tokens) : left.first === first;
}

export function keyOfRow({ first, second, third }: RowKey): Key {
  if (second === LIST) return first as Tokens;
  const tokens: unknown[] = [];
  for (const value of [first, second, third]) {
    if (isObject(value)) tokens.push(BY_IDENTITY);
    if (value !== ABSENT) tokens.push(value);
  }
  // The copy has no spare capacity.
  return keyFrom(tokens.slice());
}

/** A key in its short form if it has one of at most `maxWidth` values, and otherwise as a list. */
export function rowKeyOf(key: Key, maxWidth: number = MAX_WIDTH): RowKey {
  if (typeof key !== 'object') return { first: key, second: ABSENT, third: ABSENT };
  let first: unknown = ABSENT;
  let second: unknown = ABSENT;
  let third: unknown = ABSENT;
  for (let at = 0, width = 1; at < key.length; at++, width++) {
    const isMarked = key[at] === BY_IDENTITY;
    if (width > maxWidth || (!isMarked && isObject(key[at])))
      return { first: key, second: LIST, third: ABSENT };
    const value = key[isMarked ? ++at : at];
    if (width === 1) first = value;
    else if (width === 2) second = value;
    else third = value;
  }
  return { first, second, third };
}
