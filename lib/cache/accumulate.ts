import { checkArgument } from '../check';
import type { Rule } from '../check';
import { MemoizeError, show } from '../errors';
import type { Draft } from '../stores/space';
import { announceStored, modify, successorOf } from './modify';
import type { Operation } from './operation';

const isCountable = (value: unknown): boolean =>
  typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;

const AMOUNT: Rule = [isCountable, 'a number within ±(2^53 − 1)'];
const STRING: Rule = [(text) => typeof text === 'string', 'a string'];

/** One call's part in a write. `apply` throws if the value is not of its type. */
interface Step {
  readonly operation: Operation;
  readonly apply: (old: Draft | undefined) => unknown;
}

type Outcome = { readonly draft: Draft } | { readonly error: unknown };

/** Applies steps in order, in one write: a busy counter costs a process one write at a time. */
function applyAll(key: string, steps: readonly Step[]): Promise<Outcome[]> {
  return modify(steps[0]!.operation, key, (live) => {
    let draft: Draft | undefined;
    const result = steps.map(({ operation, apply }): Outcome => {
      try {
        const old = draft ? (draft.ttl > 0 ? draft : undefined) : live;
        return { draft: (draft = successorOf(operation, old, apply(old))) };
      } catch (error) {
        return { error };
      }
    });
    return { result, draft, keepsLifetime: true };
  });
}

async function accumulate<T extends number | string>(
  operation: Operation,
  given: unknown,
  start: T,
  next: (value: T) => T,
): Promise<T> {
  const key = operation.keyOf(given);
  const apply = (old: Draft | undefined): T => {
    const value = old ? old.value : start;
    if (typeof value === typeof start) return next(value as T);
    const message = `The key ${key.slice(0, 100)} holds ${show(value)}, which is no ${typeof start}, so it was left as it is. Use \`update\`, or another key.`;
    throw new MemoizeError('WRONG_TYPE', message);
  };
  const outcome = await operation.context.lines.share(
    operation.idOf(key),
    { operation, apply },
    (steps) => applyAll(key, steps),
  );
  if ('error' in outcome) throw outcome.error;
  announceStored(operation, key, outcome.draft);
  return outcome.draft.value as T;
}

const counting =
  (sign: 1 | -1) =>
  (operation: Operation, key: unknown, amount: number = 1): Promise<number> => {
    checkArgument('The amount', amount, AMOUNT);
    return accumulate<number>(operation, key, 0, (count) => {
      if (isCountable(count + sign * amount)) return count + sign * amount;
      const message = `A counter at ${count} cannot change by ${sign * amount}: past ±(2^53 − 1), numbers skip. Use \`update\` with a BigInt.`;
      throw new MemoizeError('INVALID_ARGUMENT', message);
    });
  };

export const increment = counting(1);
export const decrement = counting(-1);

export function append(operation: Operation, key: unknown, text: string): Promise<string> {
  checkArgument('The text', text, STRING);
  return accumulate<string>(operation, key, '', (old) => old + text);
}

export function prepend(operation: Operation, key: unknown, text: string): Promise<string> {
  checkArgument('The text', text, STRING);
  return accumulate<string>(operation, key, '', (old) => text + old);
}
