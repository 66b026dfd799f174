import { MemoizeError } from '../../../errors';
import { startTimer } from '../../../timer';
import { unlessEarlier } from '../../early';
import type { Result } from './result';

/** A longer path is shown by its two ends. */
const LONGEST_SHOWN = 12;

/**
 * The circle that would close if `reader` waited for `awaited`, from `awaited` to `reader`.
 *
 * Levels rise along every chain of waiting runs, so a run of a higher level cannot lead back to the
 * reader. Any other is moved above the reader, with all that it waits for. If that moves the reader
 * itself, there is a circle. So a diamond seldom costs a search.
 */
export function findCycle(reader: Result, awaited: Result): Result[] | undefined {
  if (reader === awaited) return [reader];
  if (reader.level < awaited.level) return undefined;
  awaited.level = reader.level + 1;
  const waiterOf = new Map<Result, Result>();
  const moved = [awaited];
  for (const waiter of moved) {
    for (const input of waiter.inputs?.keys() ?? []) {
      if (input.state !== 'running' || input.level > waiter.level || input === awaited) continue;
      input.level = waiter.level + 1;
      waiterOf.set(input, waiter);
      moved.push(input);
    }
  }
  if (!waiterOf.has(reader)) return undefined;
  const path = [reader];
  for (let run = waiterOf.get(reader); run; run = waiterOf.get(run)) path.push(run);
  return path.reverse();
}

/** How many milliseconds a batch has to return its results, once it has called one of its own keys. */
const GRACE = 3_000;

/**
 * A circle through a batch is no proof of a cycle: a batch that gives each key a promise does not
 * wait for what those read. So the call fails only if the batches go on waiting.
 */
export function unlessStuck(circle: readonly Result[], answer: Promise<unknown>): Promise<unknown> {
  const isStuck = (): boolean =>
    circle.every(({ asBatch }) => !asBatch || asBatch.firstCall.deref()?.isBatchLoading);
  if (!isStuck()) return answer;
  return unlessEarlier(answer, ({ reject }) =>
    startTimer(GRACE, () => isStuck() && reject(cycleError(circle))),
  );
}

export function cycleError(vertices: readonly Result[]): MemoizeError {
  const circle = vertices.filter(({ asBatch }) => !asBatch);
  const nameOf = (run: Result): string => run.owner?.describe(run) ?? '?';
  const path = [...circle, circle[0]!];
  const half = LONGEST_SHOWN / 2;
  const names =
    path.length > LONGEST_SHOWN
      ? [
          ...path.slice(0, half).map(nameOf),
          `(${path.length - LONGEST_SHOWN} more)`,
          ...path.slice(-half).map(nameOf),
        ]
      : path.map(nameOf);
  const message =
    `A call would wait for itself: ${names.join(' → ')}. ` +
    'Break the circle, or use `refresh` to try a call again from inside it.';
  return new MemoizeError('CYCLE', message);
}
