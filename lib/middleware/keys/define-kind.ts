import { CALLBACK, check, checkOptions, checkResult, refuseOption, TEXT } from '../../check';
import type { Rule } from '../../check';
import type { Middleware } from '../../core/layer';
import { customKind } from '../../data/kinds';
import type { Kind } from '../../data/kinds';
import { isObject } from '../../data/properties';
import { MemoizeError, messageOf, show } from '../../errors';

/** What {@link defineKind} is given. */
export interface KindDefinition<Value extends object, Data> {
  /** Names the kind in stored data. Change it whenever `encode` changes its form. */
  name: string;
  /** Whether an object is of this kind. It is asked of every object, so keep it quick. */
  is: ((value: object) => value is Value) | ((value: object) => boolean);
  /** Data that holds all there is to a value. It may hold values of other kinds. */
  encode: (value: Value) => Data;
  /** Makes a new value of what `encode` gave. */
  decode: (data: Data) => Value;
}

/** A middleware for `use`, which `createCache` takes in `kinds`. */
export interface DefinedKind extends Middleware {
  /** Made of its name, so that a function's own kind replaces an inherited one. */
  readonly id: `kind ${string}`;
  /** @internal */
  readonly kind: Kind;
}

/** A forgotten `return` would make all values of the kind equal. */
const DATA: Rule = [(data) => data !== undefined, 'data that tells the values apart'];

/**
 * Teaches a class once, for keys, copies, sizes, snapshots and stores. It applies at any depth, to
 * the functions that are given it.
 *
 * @example
 * const objectId = defineKind({
 *   name: 'ObjectId',
 *   is: (value) => value instanceof ObjectId,
 *   encode: (id) => id.toHexString(),
 *   decode: (hex) => new ObjectId(hex),
 * });
 * memoize(findUser, { use: [objectId] });
 */
export function defineKind<Value extends object, Data>(
  definition: KindDefinition<Value, Data>,
): DefinedKind {
  const rules = { name: TEXT, is: CALLBACK, encode: CALLBACK, decode: CALLBACK };
  const { name, is, encode, decode } = checkOptions('defineKind()', definition, rules, {
    isApplicable: 'is',
    serialize: 'encode',
    deserialize: 'decode',
  });
  for (const [field, rule] of Object.entries(rules))
    check(`\`${field}\` of defineKind()`, definition[field as keyof typeof rules], rule);
  if (/^class\b/.test(String(is)))
    refuseOption(
      '`is` must be a test, not a class. Write `is: (value) => value instanceof TheClass`.',
    );

  const ofThisKind: Rule = [(value) => isObject(value) && is(value), 'an object that `is` accepts'];

  /** Checks a callback's result, and names the kind in any failure. */
  const checked =
    <Input, Output>(field: string, callback: (input: Input) => Output, rule: Rule) =>
    (input: Input): Output => {
      try {
        const result = callback(input);
        return rule[0](result) ? result : checkResult(field, result, rule);
      } catch (cause) {
        const message = `the kind ${show(name)} cannot ${field} a value (${messageOf(cause)})`;
        throw new MemoizeError('INVALID_RESULT', message, { cause });
      }
    };

  const kind = customKind<Value>(
    name,
    (value) => is(value),
    checked('encode', encode, DATA),
    checked('decode', decode, ofThisKind),
  );
  const middleware: Middleware = (next) => ({ kinds: () => [kind, ...next.kinds()] });
  return Object.assign(middleware, { id: `kind ${name}` as const, kind });
}
