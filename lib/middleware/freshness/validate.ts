import { CALLBACK, checkArgument, checkResult } from '../../check';
import type { Rule } from '../../check';
import { isThenable } from '../../calls/awaitable';
import { identified } from '../identified';
import type { Entry } from '../../core/entry';
import type { Middleware } from '../../core/layer';
import { MemoizeError } from '../../errors';
import { showPath } from './path';

interface Issue {
  readonly path?: readonly (PropertyKey | { readonly key: unknown })[] | undefined;
}

interface Verdict {
  readonly issues?: readonly Issue[] | undefined;
}

/** As much of a Standard Schema as {@link validate} needs. Zod, Valibot, ArkType and Yup all fit. */
export interface StandardSchema {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict | PromiseLike<Verdict>;
  };
}

/** Nothing for a value that passes. */
type Fault = MemoizeError | undefined;

const isSchema = (value: unknown): value is StandardSchema =>
  typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';

// Valibot marks its asynchronous schemas. Those of others show only when they are run.
const SCHEMA: Rule = [
  (value) => (isSchema(value) ? !('async' in value && value.async === true) : CALLBACK[0](value)),
  'a synchronous Standard Schema or predicate',
];

const SYNCHRONOUS: Rule = [
  (verdict) => !isThenable(verdict),
  'given at once, not as a promise, unless the function has a store',
];

/**
 * Checks each value that comes from a store or a snapshot. One that fails is a miss, and is
 * reported. It never transforms a value, and a hit in memory costs nothing more. A store waits
 * for a schema that answers with a promise.
 *
 * @example
 * memoize(fetchUser, { name: 'user', store, use: [validate(z.object({ email: z.string() }))] });
 */
export function validate(schema: StandardSchema | ((value: unknown) => boolean)): Middleware {
  checkArgument('What validate() is given', schema, SCHEMA);

  /** An ArkType schema is a function too. */
  const ask = (value: unknown): unknown =>
    isSchema(schema) ? schema['~standard'].validate(value) : schema(value);

  function faultIn(verdict: unknown): Fault {
    if (!isSchema(schema)) return verdict ? undefined : invalid(undefined, undefined);
    const { issues } = verdict as Verdict;
    return issues && invalid(issues[0]?.path, issues.length > 0 ? issues : undefined);
  }

  /** @param canWait whether the answer may be a promise, which never rejects */
  function faultOf(value: unknown, canWait: boolean): Fault | Promise<Fault> {
    try {
      const verdict = ask(value);
      if (!isThenable(verdict)) return faultIn(verdict);
      const fault = Promise.resolve(verdict).then(faultIn).catch(thrown);
      if (!canWait) checkResult('validate', verdict, SYNCHRONOUS);
      return fault;
    } catch (cause) {
      return thrown(cause);
    }
  }

  return identified('validate', (next, cache) => {
    const found = new WeakMap<Entry, Fault>();
    return {
      examine(entry) {
        const others = next.examine(entry);
        const fault = faultOf(entry.value, true);
        if (!(fault instanceof Promise)) {
          found.set(entry, fault);
          return others;
        }
        return Promise.all([others, fault.then((settled) => found.set(entry, settled))]);
      },

      verify(entry) {
        if (!next.verify(entry)) return false;
        const fault = found.has(entry) ? found.get(entry) : faultOf(entry.value, false);
        if (fault) cache.warn(fault, 'validate', entry.key);
        return !fault;
      },
    };
  });
}

/** A predicate that is written for the new shape may well throw on the old one. */
const thrown = (cause: unknown): MemoizeError =>
  cause instanceof MemoizeError ? cause : invalid(undefined, cause);

/** A schema's own messages may quote the value, so they go in the cause. */
function invalid(path: Issue['path'], cause: unknown): MemoizeError {
  const steps = Array.from(path ?? [], (step) => (typeof step === 'object' ? step?.key : step));
  const where = steps.length > 0 ? ` at ${showPath(steps)}` : '';
  const message =
    `A stored value fails validate()${where}, so it counts as a miss. ` +
    'If this goes on after a deploy, the schema refuses what the function returns.';
  return new MemoizeError('INVALID_VALUE', message, cause === undefined ? undefined : { cause });
}
