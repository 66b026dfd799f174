import { CALLBACK, COUNT, either, oneOf } from '../check';
import type { Rule } from '../check';
import { defaultClock } from '../clock';
import type { Kind } from '../data/kinds';
import { Oversized } from '../data/oversized';
import { areTokens, toTokens } from '../data/tokens';
import type { Comparison, Observer, Tokens } from '../data/tokens';
import { MemoizeError, messageOf } from '../errors';
import { keyFrom } from '../table/key';
import type { NewKey } from '../table/key';
import type { Advisor } from './advisor';
import type { Reporter } from './faults';
import type { Method } from './original';

/** The options that say what tells a function's calls apart. */
export interface KeySettings {
  readonly comparison: Comparison;
  readonly key: Method | undefined;
  readonly maxArgs: number;
  readonly advisor?: Advisor;
}

export const KEY_RULES: Readonly<Record<'key' | 'maxArgs', Rule>> = {
  key: either(CALLBACK, oneOf('identity', 'ordered')),
  maxArgs: [(value) => value === 0 || COUNT[0](value), 'a whole number, 0 or more'],
};

export const keySettingsOf = ({
  key,
  maxArgs = Infinity,
}: {
  key?: Method | Comparison | undefined;
  maxArgs?: number | undefined;
}): KeySettings => ({
  comparison: typeof key === 'string' ? key : 'value',
  key: typeof key === 'function' ? key : undefined,
  maxArgs,
});

/**
 * The arguments that count, or `[result of key()]`. A throw from `key` goes through.
 * @param reporter left out by a mere look-up, which reports nothing
 */
export function valuesToKey(
  { key, maxArgs, advisor }: KeySettings,
  receiver: unknown,
  args: unknown[],
  reporter?: Reporter,
): readonly unknown[] {
  const counted = args.length > maxArgs ? args.slice(0, maxArgs) : args;
  if (key === undefined) return counted;
  const value = key.apply(receiver, counted);
  if (value === undefined && reporter) advisor?.keyedAsUndefined(reporter, counted);
  return [value];
}

/** The key of some values, or `undefined` if they cannot be keyed. */
export function keyOfValues(
  values: readonly unknown[],
  comparison: Comparison,
  kinds: readonly Kind[] | undefined,
  reporter?: Reporter,
  observer?: Observer,
): NewKey | undefined {
  if (areTokens(values)) return keyFrom(values);
  try {
    const sources: object[] = [];
    const key: NewKey = toTokens(values, comparison, kinds, sources, observer);
    key.sources = sources;
    return key;
  } catch (cause) {
    const message = `Cannot key an argument or version: ${messageOf(cause)}. Use a \`key\` function.`;
    reporter?.report(new MemoizeError('UNKEYABLE', message, { cause }), 'key');
    return undefined;
  }
}

/** From so many tokens on, a key takes long enough to be worth timing. */
const LARGE_KEY = 2_000;

/** Keys the calls of one function, and learns which of its arguments are too large, or slow. */
export class CallKeys {
  private readonly settings: KeySettings;
  private readonly reporter: Reporter;
  private readonly oversized: Oversized = new Oversized();
  private hasMetLargeKey: boolean = false;

  constructor(settings: KeySettings, reporter: Reporter) {
    this.settings = settings;
    this.reporter = reporter;
  }

  of(values: readonly unknown[], kinds: readonly Kind[] | undefined): NewKey | undefined {
    if (areTokens(values)) return keyFrom(values);
    const { comparison, advisor } = this.settings;
    const startTime = this.hasMetLargeKey ? defaultClock() : undefined;
    const key = keyOfValues(values, comparison, kinds, this.reporter, this.oversized);
    if (key !== undefined && advisor !== undefined && (key as Tokens).length >= LARGE_KEY) {
      this.hasMetLargeKey = true;
      if (startTime !== undefined) advisor.keyedLarge(this.reporter, defaultClock() - startTime);
    }
    return key;
  }
}
