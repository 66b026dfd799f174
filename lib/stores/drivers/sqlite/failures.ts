import { MemoizeError, messageOf } from '../../../errors';

// The bindings give SQLite's result codes in three different ways, but all pass on its messages.

/** Another connection holds a lock, or the user is in the middle of work on this one. */
const BUSY =
  /database (table |schema )?is locked|locking protocol|within a transaction|statements in progress|connection is busy/;

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [BUSY, "End the transaction that holds it, or raise the store's `timeout`"],
  [/log is full/, 'End the transaction that is reading the file'],
  [/not a database/, 'It was left as it is. Use another path, or delete the file'],
  [/malformed/, 'Delete the file, with its -wal and -shm files, while no process has it open'],
  [/disk is full|disk I\/O|ENOSPC/, 'Check that the disk has room, or lower `maxBytes`'],
  [
    /readonly|unable to open|EACCES|EROFS|ENOTDIR|EEXIST/,
    'The path must name a file, and the process must be able to write to it and to its folder',
  ],
];

/** A store in another thread may be about to make the tables. */
const BEING_MADE = /has no tables yet/;

export const isBusy = (error: unknown): boolean =>
  [BUSY, BEING_MADE].some((pattern) => pattern.test(messageOf(error)));

/** The user has closed their database, which ended the store's statements, and may have reopened it. */
export const isFinalized = (error: unknown): boolean => /finalized/.test(messageOf(error));

/** An error that names the file and, where one is known, the remedy. */
export function explain(place: string, cause: unknown): MemoizeError {
  if (cause instanceof MemoizeError) return cause;
  const reason = messageOf(cause);
  const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1];
  const message = `The SQLite store failed on ${place}: ${reason}.${remedy ? ` ${remedy}.` : ''}`;
  return new MemoizeError('STORE_FAILED', message, { cause });
}
