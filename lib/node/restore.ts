import { dirname } from 'node:path';
import { MemoizeError, messageOf } from '../errors';
import { runAsync } from './file/procedure';
import type { Procedure } from './file/procedure';
import { locate, renameUnreadable, removeAbandoned } from './file/replace';
import { codeOf } from './file/io';
import { isFileError, load, withFileInErrors } from './snapshot-file';
import type { LoadSnapshotOptions } from './snapshot-file';
import { internalsOf } from './target';
import type { SnapshotTarget } from './target';

/**
 * Loads the file for `persist`, or renames it if it cannot be read. If the target then holds just
 * what the file does, this returns its revision, so that it is not saved until it changes.
 */
export async function restore(
  target: SnapshotTarget,
  file: string,
  options: LoadSnapshotOptions,
): Promise<number | undefined> {
  const isEmpty = (): boolean => target.stats().size === 0;
  let savedRevision = isEmpty() ? internalsOf(target).revision : undefined;

  // Calls may add entries while the file is read, so the target is inspected only at the merge.
  const merge: SnapshotTarget['load'] = (snapshot, loadOptions) => {
    const wasEmpty = isEmpty();
    const count = target.load(snapshot, loadOptions);
    // If loading evicted an entry, the file must be saved without it, since no reset could reach
    // it.
    const isSame = wasEmpty && target.stats().size === count;
    savedRevision = isSame ? internalsOf(target).revision : undefined;
    return count;
  };

  const realFile = await runAsync(withFileInErrors('persist to', file, prepare(file)));
  try {
    await runAsync(load({ load: merge }, file, options));
  } catch (error) {
    if (!isFileError(error)) throw error;
    internalsOf(target).warn(quarantine(realFile, error));
  }
  return savedRevision;
}

function* prepare(file: string): Procedure<string> {
  const realFile = yield* locate(file);
  yield* removeAbandoned(dirname(realFile));
  return realFile;
}

/**
 * Renames the file, and returns the error to report. If it cannot, it throws: a save would
 * overwrite it.
 */
function quarantine(file: string, error: MemoizeError): MemoizeError {
  try {
    const message = `${error.message} It is kept as ${renameUnreadable(file)}.`;
    return new MemoizeError(error.code, message, { cause: error });
  } catch (cause) {
    // Another process that starts on the same file may have moved it first.
    if (codeOf(cause) === 'ENOENT') return error;
    const message = `${error.message} It cannot be moved aside either: ${messageOf(cause)}`;
    throw new MemoizeError('SNAPSHOT_FILE', message, { cause });
  }
}
