import { checkResult, TEXT } from '../check';
import type { Callee } from '../core/call';
import type { Engine } from '../core/engine';
import { keptKey } from '../core/key';
import { keyOfValues } from '../core/keying';
import type { Settings } from './settings';

/**
 * Each of these turns a call into a key, or gives `undefined` for what cannot be keyed. It lets a
 * throw from the user's `key`, `namespace` or `version` through.
 */
type Keying = Callee['keyOf'];

/** Whether nothing but the arguments goes into a key. */
export const keysByArguments = (settings: Settings, engine: Engine): boolean =>
  !settings.key && settings.maxArgs === undefined && settings.namespace === engine.ownNamespace;

/** @param reports whether what cannot be keyed is a fault. It is none for a mere look. */
export function keying(settings: Settings, engine: Engine, reports: boolean): Keying {
  const { key, maxArgs = Infinity, namespace, comparison, advisor } = settings;
  if (keysByArguments(settings, engine) && !engine.identify) {
    return (...args) => keyOfValues(engine, args, comparison, reports, engine.ownNamespace);
  }
  return function (...args) {
    const current =
      typeof namespace === 'function'
        ? (checkResult('namespace', namespace.apply(this, args), TEXT) as string)
        : namespace;
    const counted = args.length > maxArgs ? args.slice(0, maxArgs) : args;
    const values = key ? [key.apply(this, counted)] : counted;
    if (key && reports && values[0] === undefined) advisor.keyedAsUndefined(engine, counted);
    return keyOfValues(engine, engine.identify?.(values) ?? values, comparison, reports, current);
  };
}

/** Makes the version token of a call, where the function has that option. */
export const versioning = (
  { version }: Settings,
  engine: Engine,
  reports: boolean,
): Keying | undefined =>
  version &&
  function (...args) {
    return keptKey(
      keyOfValues(engine, [version.apply(this, args)], 'value', reports, engine.ownNamespace),
    );
  };
