import { isThenable } from '../../calls/awaitable';
import type { Awaitable } from '../../calls/awaitable';
import type { Memo } from './memo';

type Action<T> = (memo: Memo) => Awaitable<T>;

/**
 * Applies the first action to every member, then the second, and so on. A failure stops nothing:
 * the first is thrown once all have settled, and each further one goes to its member's `onError`.
 * The result is a promise only if an action returned one.
 */
export function applyToAll<T>(memos: readonly Memo[], ...actions: Action<T>[]): Awaitable<T[]> {
  const failures: { memo: Memo; error: unknown }[] = [];

  function attempt(action: Action<T>, memo: Memo): unknown {
    const fail = (error: unknown): undefined => void failures.push({ memo, error });
    try {
      const outcome = action(memo);
      return isThenable(outcome) ? outcome.then(undefined, fail) : outcome;
    } catch (error) {
      return fail(error);
    }
  }

  function conclude(results: unknown[]): T[] {
    const [first, ...others] = failures;
    for (const { memo, error } of others) {
      const { monitor, settings } = memo.binding;
      monitor.tell(error, settings.hasStore ? 'store' : 'listener');
    }
    if (first) throw first.error;
    return results as T[];
  }

  const outcomes = actions.flatMap((action) => memos.map((memo) => attempt(action, memo)));
  return outcomes.some(isThenable) ? Promise.all(outcomes).then(conclude) : conclude(outcomes);
}

export const sum = (counts: readonly number[]): number =>
  counts.reduce((total, count) => total + count, 0);
