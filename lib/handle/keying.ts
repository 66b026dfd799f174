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

/** @param reportsFault whether to report what cannot be keyed, which a mere look-up does not */
export const keying = (settings: Settings, engine: Engine, reportsFault: boolean): Keying =>
  function (...args) {
    const { key, maxArgs, namespace } = settings;
    const current =
      typeof namespace === 'function'
        ? (checkResult('namespace', namespace.apply(this, args), TEXT) as string)
        : namespace;
    const counted = args.length > maxArgs ? args.slice(0, maxArgs) : args;
    const values = key ? [key.apply(this, counted)] : counted;
    if (key && reportsFault && values[0] === undefined)
      settings.advisor.keyedAsUndefined(engine, counted);
    const identified = engine.identify?.(values) ?? values;
    return keyOfValues(engine, identified, settings.comparison, reportsFault, current);
  };

/** Makes the version token of a call, where the function has that option. */
export const versioning = (
  { version }: Settings,
  engine: Engine,
  reportsFault: boolean,
): Keying | undefined =>
  version &&
  function (...args) {
    return keptKey(
      keyOfValues(engine, [version.apply(this, args)], 'value', reportsFault, engine.ownNamespace),
    );
  };
