import { checkArgument } from '../check';
import type { Rule } from '../check';
import { keyFrom, valuesOf } from '../core/key';
import { decode } from '../data/tagged';
import { toTokens } from '../data/tokens';
import { MemoizeError, messageOf } from '../errors';
import { textOf } from '../stores/format/keys';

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
export function textFor(data: unknown, label: 'key' | 'version'): string {
  if (typeof data === 'string') return JSON.stringify(data);
  try {
    // By way of tokens, which put what `[cacheKey]()` gives in the place of its object.
    return textOf(valuesOf(keyFrom(toTokens([data], 'value')))[0], label);
  } catch (cause) {
    const reason = messageOf(cause instanceof MemoizeError ? (cause.cause ?? cause) : cause);
    const message = `This ${label} cannot be compared by value: ${reason}. Use a string or plain data, or give the class a [cacheKey]() method.`;
    throw new MemoizeError('UNKEYABLE', message, { cause });
  }
}

export const keyText = (key: unknown): string => textFor(checkArgument('A key', key, KEY), 'key');

/** A copy of the key or version that a text stands for. */
export const dataOf = (text: string): unknown => decode(JSON.parse(text));

export const listOf = <T>(subject: string, list: Iterable<T>): T[] => [
  ...checkArgument(subject, list, ITERABLE),
];

/** The keys of a batch, as the caller gave them and as a store needs them. */
export class KeyList<K> {
  /** Each distinct text, with a key that has it. */
  readonly distinct = new Map<string, K>();
  readonly #given: [key: K, text: string][];

  constructor(keys: Iterable<K>) {
    this.#given = listOf('The keys', keys).map((key) => [key, keyText(key)]);
    for (const [key, text] of this.#given) {
      if (!this.distinct.has(text)) this.distinct.set(text, key);
    }
  }

  get texts(): string[] {
    return [...this.distinct.keys()];
  }

  /** Values by text, as values by the caller's keys. */
  byKey<V>(values: ReadonlyMap<string, V>): Map<K, V> {
    const result = new Map<K, V>();
    for (const [key, text] of this.#given) {
      if (values.has(text)) result.set(key, values.get(text)!);
    }
    return result;
  }
}
