import { MemoizeError, messageOf } from '../errors';
import type { ErrorCode } from '../errors';

/** Takes a fault that does not fail the operation. It must not throw. */
export type Report = (error: unknown) => void;

export const hasCode = (error: unknown, code: ErrorCode): error is MemoizeError =>
  error instanceof MemoizeError && error.code === code;

/** What a driver threw, as an error of this library. */
export function storeError(subject: string, cause: unknown): MemoizeError {
  if (cause instanceof MemoizeError) return cause;
  return new MemoizeError('STORE_FAILED', `${subject} failed: ${messageOf(cause)}`, { cause });
}

/** Reports a failure, unless the breaker turned the request away: what opened it was reported. */
export function reportFailure(error: unknown, report: Report): undefined {
  if (!hasCode(error, 'STORE_UNAVAILABLE')) report(error);
}

/** As `Promise.all`, but a failure waits for the rest, so that the servers that work are done. */
export async function finishAll<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}
