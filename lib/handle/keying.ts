import { checkResult, TEXT } from '../check';
import type { Engine } from '../core/engine';
import { keyFrom, keyIn } from '../core/key';
import type { Key } from '../core/key';
import { toTokens } from '../data/tokens';
import type { Comparison, Tokens } from '../data/tokens';
import { MemoizeError, messageOf } from '../errors';
import type { Settings } from './settings';

/**
 * Turns a call into its key and its version token. Each gives `undefined` for what cannot be keyed,
 * and lets a throw from the user's `key`, `namespace` or `version` through.
 */
export interface Keying {
  readonly keyOf: (this: unknown, ...args: unknown[]) => Key | undefined;
  readonly versionOf: ((this: unknown, ...args: unknown[]) => Key | undefined) | undefined;
}

/** @param reports whether what cannot be keyed is a fault. It is none for a mere look. */
export function keying(settings: Settings, engine: Engine, reports: boolean): Keying {
  const { key, maxArgs, namespace, version, comparison } = settings;

  function tokensOf(values: unknown[], by: Comparison): Tokens | undefined {
    try {
      return toTokens(values, by);
    } catch (cause) {
      if (!reports) return undefined;
      const message =
        `An argument or version cannot be keyed, so nothing is cached: ${messageOf(cause)}. ` +
        "Give a `key` function that picks what matters, or use `key: 'identity'`.";
      engine.report(new MemoizeError('UNKEYABLE', message, { cause }), 'key');
      return undefined;
    }
  }

  function byArguments(...args: unknown[]): Key | undefined {
    const tokens = tokensOf(engine.layer.identify(args) as unknown[], comparison);
    return tokens && keyFrom(tokens);
  }

  function byOptions(this: unknown, ...args: unknown[]): Key | undefined {
    const current =
      typeof namespace === 'function'
        ? (checkResult('namespace', namespace.apply(this, args), TEXT) as string)
        : namespace;
    const counted = maxArgs !== undefined && args.length > maxArgs ? args.slice(0, maxArgs) : args;
    const values = engine.layer.identify(key ? [key.apply(this, counted)] : counted);
    const tokens = tokensOf(values as unknown[], comparison);
    return tokens && keyIn(current, engine.ownNamespace, tokens);
  }

  const hasOptions = key || maxArgs !== undefined || namespace !== engine.ownNamespace;
  return {
    keyOf: hasOptions ? byOptions : byArguments,
    versionOf:
      version &&
      function (...args) {
        const tokens = tokensOf([version.apply(this, args)], 'value');
        return tokens && keyFrom(tokens);
      },
  };
}
