import { MemoizeError, show } from './errors';

/** A test of a value, and the words that finish "must be …". */
export type Rule = readonly [test: (value: unknown) => boolean, expected: string];

/** What other libraries call an option, to our name for it. */
export type Aliases = Readonly<Record<string, string>>;

export type Rules = Readonly<Record<string, Rule>>;

/** 'Function', 'AsyncFunction', 'GeneratorFunction' and so on, from any realm. */
export const flavourOf = (fn: unknown): string => Object.prototype.toString.call(fn).slice(8, -1);

export const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false'];
export const STRING: Rule = [(value) => typeof value === 'string', 'a string'];
export const TEXT: Rule = [
  (value) => typeof value === 'string' && value !== '',
  'a non-empty string',
];
export const LIST: Rule = [Array.isArray, 'an array'];
export const FUNCTION: Rule = [(value) => typeof value === 'function', 'a function'];
export const CALLBACK: Rule = [
  (value) => flavourOf(value) === 'Function',
  'a synchronous function',
];
export const AMOUNT: Rule = [
  (value) => typeof value === 'number' && value >= 0,
  'a number, 0 or more',
];
export const DURATION: Rule = [
  AMOUNT[0],
  'a number of milliseconds, 0 or more (5 minutes is 300_000)',
];
export const POSITIVE: Rule = [
  (value) => typeof value === 'number' && value > 0,
  'a number above 0',
];
export const COUNT: Rule = [
  (value) => typeof value === 'number' && value >= 1 && Math.floor(value) === value,
  'a whole number, 1 or more',
];
export const TAGS: Rule = [
  (value) => Array.isArray(value) && [...(value as unknown[])].every(STRING[0]),
  'an array of strings',
];

export const either = (first: Rule, second: Rule): Rule => [
  (value) => first[0](value) || second[0](value),
  `${first[1]}, or ${second[1]}`,
];

export const oneOf = (...choices: unknown[]): Rule => [
  (value) => choices.includes(value),
  choices.map(show).join(' or '),
];

export const withMethod = (method: string | symbol, expected: string): Rule => [
  (value) => FUNCTION[0]((value as Record<string | symbol, unknown> | null | undefined)?.[method]),
  expected,
];

export const OPTIONS: Rule = [(value) => flavourOf(value) === 'Object', 'an object of options'];

/** Returns the value if it passes the rule, and otherwise says what came and what should have. */
export function check<T>(
  subject: string,
  value: T,
  [test, expected]: Rule,
  code: 'INVALID_OPTION' | 'INVALID_ARGUMENT' | 'INVALID_RESULT' = 'INVALID_OPTION',
): T {
  if (test(value)) return value;
  throw new MemoizeError(code, `${subject} must be ${expected}, but got ${show(value)}.`);
}

export const checkArgument = <T>(subject: string, value: T, rule: Rule): T =>
  check(subject, value, rule, 'INVALID_ARGUMENT');

export const checkResult = <T>(callback: string, value: T, rule: Rule): T =>
  check(`The result of \`${callback}\``, value, rule, 'INVALID_RESULT');

export function refuseOption(message: string): never {
  throw new MemoizeError('INVALID_OPTION', message);
}

/**
 * Checks each option that is set, and refuses one that has no rule.
 */
export function checkOptions<T extends object>(
  owner: string,
  options: T,
  rules: Rules,
  aliases?: Aliases,
): T {
  check(`The options of ${owner}`, options, OPTIONS);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name))
      refuseOption(`\`${name}\` is no option of ${owner}. ${suggestion(name, rules, aliases)}`);
    if (value !== undefined) check(`\`${name}\``, value, rules[name]!);
  }
  return options;
}

/** Says what to do about a name that is none of the properties of `known`. */
export function suggestion(typed: string, known: object, aliases: Aliases = {}): string {
  const names = Object.keys(known);
  const meant = Object.hasOwn(aliases, typed) ? aliases[typed] : nearest(typed, names);
  return `${meant ? `Did you mean \`${meant}\`? ` : ''}It takes ${names.join(', ')}.`;
}

/** The name that `typed` is a slip for, if any. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  for (let edits = 0; edits < 3 && edits < typed.length; edits++) {
    const found = names.find((name) => isWithin(edits, typed.toLowerCase(), name.toLowerCase()));
    if (found) return found;
  }
  return undefined;
}

/** Whether so many insertions, deletions and replacements turn one text into the other. */
const isWithin = (edits: number, left: string, right: string): boolean =>
  edits >= 0 &&
  (left === right ||
    isWithin(left[0] === right[0] ? edits : edits - 1, left.slice(1), right.slice(1)) ||
    isWithin(edits - 1, left.slice(1), right) ||
    isWithin(edits - 1, left, right.slice(1)));
