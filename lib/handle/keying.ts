import { keyOfValues, valuesToKey } from '../calls/keying';
import { checkResult, TEXT } from '../check';
import type { Call, Callee } from '../core/call';
import { keyIn, namespaceOf, tokensOf, valuesOf } from '../table/namespaces';
import { CACHE_KEY } from '../data/kinds';
import { areTokens } from '../data/tokens';
import { keptKey, sameKey } from '../table/key';
import type { Settings } from './settings';
import type { View } from './view';

/**
 * Each of these turns a call into a key, or gives `undefined` for what cannot be keyed. It lets a
 * throw from the user's `key`, `namespace` or `version` through.
 */
type Keying = Callee['keyOf'];

/** @param reportsFault whether to report what cannot be keyed, which a mere look-up does not */
export const keying = (settings: Settings, cache: View, reportsFault: boolean): Keying =>
  function (...args) {
    const { namespace, comparison } = settings;
    const reporter = reportsFault ? cache.monitor : undefined;
    const current =
      typeof namespace === 'function'
        ? (checkResult('namespace', namespace.apply(this, args), TEXT) as string)
        : namespace;
    const values = valuesToKey(settings, this, args, reporter);
    const key = keyOfValues(cache.identify?.(values) ?? values, comparison, cache.kinds, reporter);
    return key === undefined ? key : keyIn(current, cache.ownNamespace, key);
  };

/** Makes the version token of a call, where the function has that option. */
export const versioning = (
  { version }: Settings,
  cache: View,
  reportsFault: boolean,
): Keying | undefined =>
  version &&
  function (...args) {
    const reporter = reportsFault ? cache.monitor : undefined;
    return keptKey(keyOfValues([version.apply(this, args)], 'value', cache.kinds, reporter));
  };

/**
 * The arguments for the callbacks that decide about a result. The caller or the function may have
 * changed them since the call, and tags made of those would hide the entry from `resetTag`, so the
 * key's copy then stands in. A `key` function or a `[cacheKey]()` method leaves no such copy.
 */
export function keyedArguments(
  settings: Settings,
  cache: View,
  { args, key }: Call,
): readonly unknown[] {
  if (!settings.hasCallbacks || settings.key || areTokens(args)) return args;
  const { maxArgs, comparison } = settings;
  const { ownNamespace } = cache;
  const counted = args.slice(0, maxArgs);
  const keyNow = keyOfValues(cache.identify?.(counted) ?? counted, comparison, cache.kinds);
  const isUnchanged =
    keyNow !== undefined &&
    sameKey(key, keyIn(namespaceOf(key, ownNamespace), ownNamespace, keyNow));
  return isUnchanged || tokensOf(key).includes(CACHE_KEY)
    ? args
    : valuesOf(key).concat(args.slice(maxArgs));
}
