import { isThenable } from '../../core/awaitable';
import type { Awaitable } from '../../core/awaitable';
import type { Memo } from './memo';

type Act<T> = (memo: Memo) => Awaitable<T>;

/**
 * Does one act after another to every member, whichever of them fail, and gives a promise only if
 * one of them does. The first failure is thrown once all have settled, and each further one goes
 * to its own `onError`.
 */
export function gather<T>(memos: readonly Memo[], ...acts: Act<T>[]): Awaitable<T[]> {
  const failures: { memo: Memo; error: unknown }[] = [];

  function attempt(act: Act<T>, memo: Memo): unknown {
    const fail = (error: unknown): undefined => void failures.push({ memo, error });
    try {
      const outcome = act(memo);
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

  const outcomes = acts.flatMap((act) => memos.map((memo) => attempt(act, memo)));
  return outcomes.some(isThenable) ? Promise.all(outcomes).then(conclude) : conclude(outcomes);
}

export const sum = (counts: readonly number[]): number =>
  counts.reduce((total, count) => total + count, 0);
