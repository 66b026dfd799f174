import { checkArgument, FUNCTION, STRING, TEXT } from '../check';
import type { Rule } from '../check';
import { ignore } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { deepCopy } from '../data/copy';
import { MemoizeError, show } from '../errors';
import { accepted } from '../stores/space/types';
import type { Draft, Stored } from '../stores/space/types';
import { pause } from '../stores/timers';
import type { Operation } from './operation';

const MAX_ATTEMPTS = 1_000;

const isCountable = (value: unknown): boolean =>
  typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;

const AMOUNT: Rule = [isCountable, 'a number within ±(2^53 − 1)'];

/**
 * Reads an entry, decides what to store, if anything, and writes only if the entry is still the
 * same. It tries again when the store says that the write was not made, and never after a failure:
 * that write may have landed.
 * @param keepsLifetime whether a live entry keeps its deadline
 */
async function modify(
  operation: Operation,
  key: string,
  keepsLifetime: boolean,
  decide: (live: Stored | undefined) => Awaitable<Draft | undefined>,
): Promise<{ live: Stored | undefined; draft: Draft | undefined }> {
  const { space } = operation.through;
  operation.requireAtomic();
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    if (attempt > 1) await pause(space.settings.waitInterval, attempt - 2);
    const { stored, replace, remove } = await space.inspect(key, operation.report);
    const live = accepted(stored, operation);
    const draft = await decide(live);
    const keeps = keepsLifetime && live !== undefined;
    if (!draft || (await (keeps || draft.ttl > 0 ? replace(draft, keeps) : remove())))
      return { live, draft };
  }
  const message = `Other writes to the key came first ${MAX_ATTEMPTS} times in a row, and nothing was changed. Spread the writes over more keys, and do not write a key inside its own \`update\`.`;
  throw new MemoizeError('CONFLICT', message);
}

/** The draft of a changed value, which keeps what the call does not set. */
function successorOf(operation: Operation, old: Draft | undefined, value: unknown): Draft {
  const draft = operation.draftOf(value);
  if (!old) return draft;
  const tags = [...new Set([...(old.tags ?? []), ...(draft.tags ?? [])])];
  const { ttl, computeTime } = old;
  return { ...draft, ttl, tags, flags: draft.flags ?? old.flags, computeTime };
}

/** Announces what a change has stored, unless its lifetime was over already. */
function announceStored(operation: Operation, key: string, draft: Draft | undefined): void {
  if (draft && draft.ttl > 0) operation.announce('store', key, draft);
}

/** Writes a value if the entry passes a test. Gives whether it did, and the entry that was tested. */
async function writeIf(
  operation: Operation,
  given: unknown,
  value: unknown,
  passes: (live: Stored | undefined) => boolean,
): Promise<[isWritten: boolean, tested: Stored | undefined]> {
  const key = operation.keyOf(given);
  const { live, draft } = await operation.through.ordering.write(key, () =>
    modify(operation, key, false, (live) => (passes(live) ? operation.draftOf(value) : undefined)),
  );
  announceStored(operation, key, draft);
  return [draft !== undefined, live];
}

export const add = async (operation: Operation, key: unknown, value: unknown): Promise<boolean> =>
  (await writeIf(operation, key, value, (live) => !live))[0];

export const replace = async (
  operation: Operation,
  key: unknown,
  value: unknown,
): Promise<boolean> => (await writeIf(operation, key, value, Boolean))[0];

export async function getOrAdd(
  operation: Operation,
  key: unknown,
  value: unknown,
): Promise<unknown> {
  const [, live] = await writeIf(operation, key, value, (live) => !live);
  return live ? live.value : value;
}

export async function compareAndSet(
  operation: Operation,
  key: unknown,
  value: unknown,
  token: string,
): Promise<boolean> {
  checkArgument('The token', token, [TEXT[0], 'the `token` that readEntry() gave']);
  return (await writeIf(operation, key, value, (live) => live?.stamp === token))[0];
}

export async function update(
  operation: Operation,
  given: unknown,
  change: (current: unknown) => unknown,
): Promise<unknown> {
  checkArgument('The change', change, FUNCTION);
  const key = operation.keyOf(given);
  const { ordering, updates, space } = operation.through;
  const { serializer, timeout } = space.settings;
  const { kinds } = operation.context;
  // Updates of a key wait for one another: all but one of those that read a value would run again.
  const previous = updates.get(key);
  let letNextBegin: () => void = ignore;
  const mine = new Promise<void>((resolve) => (letNextBegin = resolve));
  updates.set(key, mine);

  async function next(live: Stored | undefined): Promise<Draft> {
    // A change that hangs, or that waits for a later update, must not stop the others for good.
    const patience = setTimeout(letNextBegin, timeout);
    try {
      // A change in place would reach a value that is kept by reference, even if it lost its race.
      const current = serializer === false ? deepCopy(live?.value, ignore, kinds) : live?.value;
      return successorOf(operation, live, await change(current));
    } finally {
      clearTimeout(patience);
    }
  }

  let result: Promise<Draft> | undefined;
  try {
    const { draft } = await ordering.watching(key, (watch) =>
      ordering.modify(key, async (waitFor) => {
        let wasPassed = await waitFor(previous);
        return modify(operation, key, true, async (live) => {
          wasPassed = (await waitFor((result = next(live)))) || wasPassed;
          // A removal that went ahead meanwhile was called later, so the change does not outlive it.
          return wasPassed && watch.isBeaten((await result).tags) ? undefined : result;
        });
      }),
    );
    announceStored(operation, key, draft);
    return (await result!).value;
  } finally {
    letNextBegin();
    if (updates.get(key) === mine) updates.delete(key);
  }
}

/** One call's part in a write. `apply` throws if the value is not of its type. */
type Step = (old: Draft | undefined) => Draft;

/** Applies steps in order, in one write: a busy counter costs a process one write at a time. */
async function applyAll(
  operation: Operation,
  key: string,
  steps: readonly Step[],
): Promise<(Draft | { error: unknown })[]> {
  let outcomes: (Draft | { error: unknown })[] = [];
  await modify(operation, key, true, (live) => {
    let draft: Draft | undefined;
    outcomes = steps.map((step) => {
      try {
        return (draft = step(draft ? (draft.ttl > 0 ? draft : undefined) : live));
      } catch (error) {
        return { error };
      }
    });
    return draft;
  });
  return outcomes;
}

async function accumulate<T extends number | string>(
  operation: Operation,
  given: unknown,
  start: T,
  next: (value: T) => T,
): Promise<T> {
  const key = operation.keyOf(given);
  const step: Step = (old) => {
    const value = old ? old.value : start;
    if (typeof value === typeof start) return successorOf(operation, old, next(value as T));
    const message = `The key ${key.slice(0, 100)} holds ${show(value)}, which is no ${typeof start}, so it was left as it is. Use \`update\`, or another key.`;
    throw new MemoizeError('WRONG_TYPE', message);
  };
  const kind = `accumulate ${operation.version}`;
  const outcome = await operation.through.ordering.merge(key, kind, step, (steps) =>
    applyAll(operation, key, steps),
  );
  if ('error' in outcome) throw outcome.error;
  announceStored(operation, key, outcome);
  return outcome.value as T;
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
