import { checkResult } from '../check';
import { isThenable } from '../calls/awaitable';
import type { Entry } from '../core/entry';

/** A callback that decides something of a result. It gets the resolved value, then the arguments. */
export type Decision<Value, Args extends unknown[], Result> = (
  value: Value,
  ...args: Args
) => Result;

/** Asks a predicate. A promise would pass for `true` whatever it came to, so it is refused. */
export function holds<Value, Args extends unknown[]>(
  name: string,
  predicate: Decision<Value, Args, unknown>,
  entry: Entry,
  args: readonly unknown[],
): boolean {
  const verdict = predicate(entry.value as Value, ...(args as Args));
  return !!checkResult(name, verdict, [
    (result) => !isThenable(result),
    'a boolean, not a promise',
  ]);
}
