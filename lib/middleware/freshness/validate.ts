import { CALLBACK, checkArgument, checkResult } from '../../check';
import type { Rule } from '../../check';
import { ignore, isThenable } from '../../calls/awaitable';
import { identified } from '../identified';
import type { Middleware } from '../../core/layer';
import { MemoizeError } from '../../errors';
import { showPath } from './path';

interface Issue {
  readonly path?: readonly (PropertyKey | { readonly key: unknown })[] | undefined;
}

interface Verdict {
  readonly issues?: readonly Issue[] | undefined;
}

/** As much of a Standard Schema as {@link validate} needs. Zod, Valibot and ArkType all fit. */
export interface StandardSchema {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict | PromiseLike<Verdict>;
  };
}

const isSchema = (value: unknown): value is StandardSchema =>
  typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';

// Valibot marks its asynchronous schemas. Those of others show only when they are run.
const SCHEMA: Rule = [
  (value) => (isSchema(value) ? !('async' in value && value.async === true) : CALLBACK[0](value)),
  'a synchronous Standard Schema or predicate',
];

const SYNCHRONOUS: Rule = [(verdict) => !isThenable(verdict), 'given at once, not as a promise'];

/**
 * Checks each value that comes from a store or a snapshot. One that fails is a miss, and is
 * reported. It never transforms a value, and a hit in memory costs nothing more.
 *
 * @example
 * memoize(fetchUser, { name: 'user', store, use: [validate(z.object({ email: z.string() }))] });
 */
export function validate(schema: StandardSchema | ((value: unknown) => boolean)): Middleware {
  checkArgument('What validate() is given', schema, SCHEMA);

  /** Nothing for a value that passes. An ArkType schema is a function too. */
  function issuesOf(value: unknown): readonly Issue[] | undefined {
    const verdict: unknown = isSchema(schema) ? schema['~standard'].validate(value) : schema(value);
    if (isThenable(verdict)) verdict.then(null, ignore);
    checkResult('validate', verdict, SYNCHRONOUS);
    if (isSchema(schema)) return (verdict as Verdict).issues;
    return verdict ? undefined : [];
  }

  function faultOf(value: unknown): MemoizeError | undefined {
    try {
      const issues = issuesOf(value);
      return issues && invalid(issues[0]?.path, issues.length > 0 ? issues : undefined);
    } catch (cause) {
      // A predicate that is written for the new shape may well throw on the old one.
      return cause instanceof MemoizeError ? cause : invalid(undefined, cause);
    }
  }

  return identified('validate', (next, cache) => ({
    verify(entry) {
      if (!next.verify(entry)) return false;
      const fault = faultOf(entry.value);
      if (fault) cache.warn(fault, 'validate', entry.key);
      return !fault;
    },
  }));
}

/** A schema's own messages may quote the value, so they go in the cause. */
function invalid(path: Issue['path'], cause: unknown): MemoizeError {
  const steps = Array.from(path ?? [], (step) => (typeof step === 'object' ? step?.key : step));
  const where = steps.length > 0 ? ` at ${showPath(steps)}` : '';
  const message =
    `A stored value fails validate()${where}, so it counts as a miss. ` +
    'If this goes on after a deploy, the schema refuses what the function returns.';
  return new MemoizeError('INVALID_VALUE', message, cause === undefined ? undefined : { cause });
}
