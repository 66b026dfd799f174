import { CACHE_KEY } from '../data/kinds';
import { areTokens, toTokens } from '../data/tokens';
import type { Comparison } from '../data/tokens';
import { MemoizeError, messageOf } from '../errors';
import type { Call } from './call';
import type { Engine } from './engine';
import { keyIn, namespaceOf, sameKey, tokensOf, valuesOf } from './key';
import type { NewKey } from './key';

/**
 * The key of some values, or `undefined` if they cannot be keyed.
 * @param reportsFault whether to report that as a fault, which a mere look-up does not
 */
export function keyOfValues(
  engine: Engine,
  values: readonly unknown[],
  comparison: Comparison,
  reportsFault: boolean,
  namespace: string | undefined,
): NewKey | undefined {
  if (areTokens(values)) return keyIn(namespace, engine.ownNamespace, values);
  try {
    const sources: object[] = [];
    const tokens = toTokens(values, comparison, engine.kinds, sources);
    const key: NewKey = keyIn(namespace, engine.ownNamespace, tokens);
    key.sources = sources;
    return key;
  } catch (cause) {
    if (reportsFault) {
      engine.report(
        new MemoizeError(
          'UNKEYABLE',
          `Cannot key an argument or version: ${messageOf(cause)}. Use a \`key\` function.`,
          { cause },
        ),
        'key',
      );
    }
    return undefined;
  }
}

/**
 * The arguments for the callbacks that decide about a result. The caller or the function may have
 * changed them since the call, and tags made of those would hide the entry from `resetTag`, so the
 * key's copy then stands in. A `[cacheKey]()` method leaves no such copy.
 */
export function keyedArguments(
  engine: Engine,
  { args, key }: Call,
  comparison: Comparison,
  maxArgs: number = Infinity,
): readonly unknown[] {
  if (!engine.entries.isLinked || areTokens(args)) return args;
  const counted = args.slice(0, maxArgs);
  const keyNow = keyOfValues(
    engine,
    engine.identify?.(counted) ?? counted,
    comparison,
    false,
    namespaceOf(key, engine.ownNamespace),
  );
  return sameKey(key, keyNow) || tokensOf(key).includes(CACHE_KEY)
    ? args
    : valuesOf(key).concat(args.slice(maxArgs));
}
