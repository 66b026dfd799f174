import { isScalar, sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';

/** What an entry is found by. Opaque: `cache.describe` turns one back into arguments. */
export type Key = number | string | readonly unknown[];

/** A key that a call has just made. `sources` are the objects that it copied from the arguments. */
export type NewKey = Key & { sources?: readonly object[] | undefined };

/** The form of a new key that is stored: a copy without `sources`, and without spare capacity. */
export const keptKey = <T extends NewKey | undefined>(key: T): T =>
  typeof key === 'object' && key.sources ? (key.slice() as Key as T) : key;

/** A lone number or string is its own key, which spares the commonest call an array. */
export const keyFrom = (tokens: Tokens): Key =>
  tokens.length === 1 && isScalar(tokens[0]) ? tokens[0] : tokens;

export const tokensIn = (key: Key): Tokens => (typeof key === 'object' ? key : [key]);

/** Whether two keys, or two `version` tokens, are equal. */
export const sameKey = (left: Key | undefined, right: Key | undefined): boolean =>
  left === right ||
  (typeof left === 'object' && typeof right === 'object' && sameTokens(left, right));
