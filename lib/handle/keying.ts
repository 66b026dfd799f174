import type { Reporter } from '../calls/faults';
import { CallKeys, keyOfValues, valuesToKey } from '../calls/keying';
import { checkResult, TEXT } from '../check';
import type { Call, Callee } from '../core/call';
import { keyIn, namespaceOf, tokensOf, valuesOf } from '../table/namespaces';
import { CACHE_KEY } from '../data/kinds';
import { areTokens } from '../data/tokens';
import { keptKey, sameKey } from '../table/key';
import type { NewKey } from '../table/key';
import type { Settings } from './settings';
import type { View } from './view';

/**
 * Each of these turns a call into a key, or gives `undefined` for what cannot be keyed. It lets a
 * throw from the user's `key`, `namespace` or `version` through.
 */
type Keying = Callee['keyOf'];

/** The key of a call that a method names. A mere look-up reports nothing. */
export function keying(settings: Settings, cache: View, reportsFault: boolean): Keying {
  const reporter = reportsFault ? cache.monitor : undefined;
  return keyingBy(settings, cache, reporter, (values) =>
    keyOfValues(values, settings.comparison, cache.kinds, reporter),
  );
}

/** The key of a call that is being made. */
export function callKeying(settings: Settings, cache: View): Keying {
  const callKeys = new CallKeys(settings, cache.monitor);
  return keyingBy(settings, cache, cache.monitor, (values) => callKeys.of(values, cache.kinds));
}

const keyingBy = (
  settings: Settings,
  cache: View,
  reporter: Reporter | undefined,
  keyOf: (values: readonly unknown[]) => NewKey | undefined,
): Keying =>
  function (...args) {
    const { namespace } = settings;
    const current =
      typeof namespace === 'function'
        ? (checkResult('namespace', namespace.apply(this, args), TEXT) as string)
        : namespace;
    const values = valuesToKey(settings, this, args, reporter);
    const key = keyOf(cache.identify?.(values) ?? values);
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
