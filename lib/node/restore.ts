import { dirname } from 'node:path';
import { MemoizeError, messageOf } from '../errors';
import { runAsync } from './file/procedure';
import type { Procedure } from './file/procedure';
import { locate, setAside, sweep } from './file/replace';
import { codeOf } from './file/system';
import { blamesFile, load, naming } from './snapshot-file';
import type { LoadSnapshotOptions } from './snapshot-file';
import { internalsOf } from './target';
import type { SnapshotTarget } from './target';

/**
 * The start of `persist`: loads the file, or sets it aside. Gives the target's revision, if at that
 * revision the file needs no saving.
 */
export async function restore(
  target: SnapshotTarget,
  file: string,
  options: LoadSnapshotOptions,
): Promise<number | undefined> {
  const isEmpty = (): boolean => target.stats().size === 0;
  let inStep = isEmpty() ? internalsOf(target).revision : undefined;

  // Calls may add entries while the file is read, so this looks at the moment of the merge.
  const merge: SnapshotTarget['load'] = (snapshot, loadOptions) => {
    const wasEmpty = isEmpty();
    const count = target.load(snapshot, loadOptions);
    // An entry that was evicted at once is out of a reset's reach, and must not stay in the file.
    const isSame = wasEmpty && target.stats().size === count;
    inStep = isSame ? internalsOf(target).revision : undefined;
    return count;
  };

  const realFile = await runAsync(naming('persist to', file, prepare(file)));
  try {
    await runAsync(load({ load: merge }, file, options));
  } catch (error) {
    if (!blamesFile(error)) throw error;
    internalsOf(target).warn(keepAside(realFile, error));
  }
  return inStep;
}

function* prepare(file: string): Procedure<string> {
  const realFile = yield* locate(file);
  yield* sweep(dirname(realFile));
  return realFile;
}

/** Returns the error to report. Throws where going on would overwrite the file. */
function keepAside(file: string, error: MemoizeError): MemoizeError {
  try {
    const message = `${error.message} It is kept as ${setAside(file)}.`;
    return new MemoizeError(error.code, message, { cause: error });
  } catch (cause) {
    // Another process that starts on the same file may have moved it first.
    if (codeOf(cause) === 'ENOENT') return error;
    const message = `${error.message} It cannot be moved aside either: ${messageOf(cause)}`;
    throw new MemoizeError('SNAPSHOT_FILE', message, { cause });
  }
}
