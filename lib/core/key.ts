import { fromTokens, isScalar, sameTokens } from '../data/tokens';
import type { Tokens } from '../data/tokens';

export { sameTokens };

/** What an entry is found by. Opaque: `cache.describe` turns one back into arguments. */
export type Key = number | string | readonly unknown[];

/** A key that a call has just made. `sources` are the objects that it copied from the arguments. */
export type NewKey = Key & { sources?: readonly object[] };

/** The form of a new key that is stored: a copy without `sources`, and without spare capacity. */
export const keptKey = <T extends NewKey | undefined>(key: T): T =>
  typeof key === 'object' && key.sources ? (key.slice() as Key as T) : key;

/** Starts the tokens of a key outside its cache's own namespace, and is followed by the name. */
const NAMESPACE = {};

/** A lone number or string is its own key, which spares the commonest call an array. */
export const keyFrom = (tokens: Tokens): Key =>
  tokens.length === 1 && isScalar(tokens[0]) ? tokens[0] : tokens;

export const keyIn = (
  namespace: string | undefined,
  own: string | undefined,
  tokens: Tokens,
): Key => (namespace === own ? keyFrom(tokens) : [NAMESPACE, namespace, ...tokens]);

export const namespaceOf = (key: Key, own: string | undefined): string | undefined =>
  typeof key === 'object' && key[0] === NAMESPACE ? (key[1] as string | undefined) : own;

/** A key's tokens, without its namespace. */
export const tokensOf = (key: Key): Tokens =>
  typeof key !== 'object' ? [key] : key[0] === NAMESPACE ? key.slice(2) : key;

/** A new copy of the values that a key was made of. */
export const valuesOf = (key: Key): unknown[] => fromTokens(tokensOf(key));

export const sameKey = (left: Key | undefined, right: Key | undefined): boolean =>
  left === right ||
  (typeof left === 'object' && typeof right === 'object' && sameTokens(left, right));
