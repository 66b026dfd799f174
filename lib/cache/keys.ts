import { checkArgument } from '../check';
import type { Rule } from '../check';
import { keyFrom } from '../table/key';
import { valuesOf } from '../table/namespaces';
import type { Kind } from '../data/kinds';
import { decode } from '../data/tagged';
import { toTokens } from '../data/tokens';
import { MemoizeError, messageOf } from '../errors';
import { textOf } from '../stores/format/keys';

type Kinds = readonly Kind[] | undefined;

/** An id that is missing by mistake must not become a key that everyone shares. */
const KEY: Rule = [(key) => key !== undefined && key !== null, 'a string or by-value data'];

/** A string is iterable too, and would be taken for a list of letters. */
const ITERABLE: Rule = [
  (list) => typeof list === 'object' && list !== null && Symbol.iterator in list,
  'an array or another iterable',
];

/**
 * The text by which a store knows a key or a version.
 * @throws `UNKEYABLE`
 */
export function textFor(data: unknown, label: 'key' | 'version', kinds: Kinds): string {
  if (typeof data === 'string') return JSON.stringify(data);
  try {
    // By way of tokens, which put what `[cacheKey]()` gives in the place of its object.
    return textOf(valuesOf(keyFrom(toTokens([data], 'value', kinds)))[0], label, kinds);
  } catch (cause) {
    const reason = messageOf(cause instanceof MemoizeError ? (cause.cause ?? cause) : cause);
    const message = `This ${label} cannot be compared by value: ${reason}. Use a string or plain data, or give the class a [cacheKey]() method or a place in \`kinds\`.`;
    throw new MemoizeError('UNKEYABLE', message, { cause });
  }
}

export const keyText = (key: unknown, kinds: Kinds): string =>
  textFor(checkArgument('A key', key, KEY), 'key', kinds);

/** A copy of the key or version that a text stands for. */
export const dataOf = (text: string, kinds: Kinds): unknown => decode(JSON.parse(text), kinds);

export const listOf = <T>(subject: string, list: Iterable<T>): T[] => [
  ...checkArgument(subject, list, ITERABLE),
];
