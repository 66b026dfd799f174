import { checkArgument, checkResult, FUNCTION, LIST } from '../check';
import { MemoizeError } from '../errors';
import { finishAll } from '../stores/scatter';
import { Fetcher } from './fetcher';
import { KeyList, keyText } from './keys';
import type { Operation } from './operation';
import type { EntryOptions } from './types';

export function fetch(
  operation: Operation,
  key: unknown,
  compute: (entry: EntryOptions) => unknown,
): Promise<unknown> {
  checkArgument('`compute`', compute, FUNCTION);
  const fetcher = new Fetcher(operation, async (_, [entry]) => [await compute(entry!)]);
  return fetcher.get(operation.keyOf(key));
}

export async function fetchMany<K>(
  operation: Operation,
  keys: Iterable<K>,
  computeMissing: (keys: K[], entries: EntryOptions[]) => unknown,
): Promise<Map<K, unknown>> {
  checkArgument('`computeMissing`', computeMissing, FUNCTION);
  const list = new KeyList(keys);

  /** The caller has had time to change a key, and its value must belong to the text. */
  function unchanged(text: string): K {
    const key = list.distinct.get(text)!;
    if (typeof key !== 'object' || keyText(key) === text) return key;
    const message = `The key ${text.slice(0, 100)} was changed while fetchMany() was under way. Pass a copy.`;
    throw new MemoizeError('INVALID_ARGUMENT', message);
  }

  const fetcher = new Fetcher(operation, async (missing, entries) => {
    const result = await computeMissing(missing.map(unchanged), entries);
    const values = await Promise.all(checkResult('computeMissing', result, LIST) as unknown[]);
    // `filter` skips holes, which are no values.
    const { length } = (result as unknown[]).filter(() => true);
    if (length === missing.length && values.length === length) return values;
    const message = `\`computeMissing\` gave ${length} values for ${missing.length} keys, so none was stored. Give one for each key, in order, with null for what does not exist.`;
    throw new MemoizeError('INVALID_RESULT', message);
  });
  const pairs = list.texts.map(async (text) => [text, await fetcher.get(text)] as const);
  return list.byKey(new Map(await finishAll(pairs)));
}
