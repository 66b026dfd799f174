import type { Call } from '../core/call';
import { sameTokens, tokensOf, valuesOf } from '../core/key';
import { CACHE_KEY } from '../data/kinds';
import { isObject } from '../data/properties';
import { toTokens } from '../data/tokens';
import type { Settings } from './settings';

/**
 * The arguments for the callbacks that decide about a result. The caller or the function may have
 * changed them since the call, and tags made of those would hide the entry from `resetTag`, so the
 * key's copy then stands in. A `key` function or a `[cacheKey]()` method leaves no such copy.
 */
export function keyedArguments(settings: Settings, { args, key }: Call): readonly unknown[] {
  const { maxArgs = Infinity } = settings;
  if (!settings.hasCallbacks || settings.key || !args.some(isObject)) return args;
  const tokens = tokensOf(key);
  try {
    const present = toTokens(args.slice(0, maxArgs), settings.comparison);
    if (sameTokens(tokens, present)) return args;
  } catch {
    // They could be keyed at the call, so they have changed.
  }
  return tokens.includes(CACHE_KEY) ? args : valuesOf(key).concat(args.slice(maxArgs));
}
