import { fromTokens } from '../data/tokens';
import type { Marker, Tokens } from '../data/tokens';
import { tokensIn } from './key';
import type { Key, NewKey } from './key';

/** Starts the tokens of a key outside its cache's own namespace, and is followed by the name. */
const NAMESPACE: Marker = { name: 'namespace' };

const isQualified = (key: Key): key is Tokens => typeof key === 'object' && key[0] === NAMESPACE;

/** A key as it is in a namespace. The cache's own is left out, so that it costs a hit nothing. */
export function keyIn(namespace: string | undefined, own: string | undefined, key: NewKey): NewKey {
  if (namespace === own) return key;
  const qualified: NewKey = [NAMESPACE, namespace, ...tokensIn(key)];
  if (key.sources) qualified.sources = key.sources;
  return qualified;
}

export const namespaceOf = (key: Key, own: string | undefined): string | undefined =>
  isQualified(key) ? (key[1] as string | undefined) : own;

/** A key's tokens, without its namespace. */
export const tokensOf = (key: Key): Tokens => (isQualified(key) ? key.slice(2) : tokensIn(key));

/** A new copy of the values that a key was made of. */
export const valuesOf = (key: Key): unknown[] => fromTokens(tokensOf(key));
