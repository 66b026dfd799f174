import { BOOLEAN, check, checkOptions, OPTIONS, TEXT } from '../../check';
import type { Rule, Rules } from '../../check';
import { OPTION_ALIASES, OPTION_RULES } from '../../handle/option-rules';
import type { OptionSet } from './inheritance';
import type { Extension } from './options';

/** The options that extensions add, each with the extension that defines it. */
export type ExtensionOptions = ReadonlyMap<string, Extension>;

const ANYTHING: Rule = [() => true, 'anything'];

/** What a memoizer's `memoize` takes. */
export const functionRules = (): Rules => ({ ...OPTION_RULES, group: TEXT, cache: TEXT });

/** What a decorator takes. */
export const methodRules = (): Rules => ({
  ...functionRules(),
  shared: BOOLEAN,
  version: [
    (value) => OPTION_RULES.version![0](value) || typeof value === 'symbol',
    'a synchronous function, a finite number, or the name of a method or property',
  ],
});

/**
 * Checks one level's options, any of which may be `null`, and returns a copy that later changes
 * to them do not reach.
 * @param extensionOptions these take any value
 */
export function checkOptionSet(
  owner: string,
  options: unknown = {},
  rules: Rules,
  extensionOptions: ExtensionOptions = new Map(),
): OptionSet {
  const given = Object.entries(check(`The options of ${owner}`, options as OptionSet, OPTIONS));
  checkOptions(
    owner,
    Object.fromEntries(given.map(([name, value]) => [name, value ?? undefined])),
    {
      ...rules,
      ...Object.fromEntries([...extensionOptions.keys()].map((name) => [name, ANYTHING])),
    },
    OPTION_ALIASES,
  );
  return Object.fromEntries(
    given.map(([name, value]) => [name, Array.isArray(value) ? value.slice() : value]),
  );
}
