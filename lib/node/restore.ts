import { dirname } from 'node:path';
import { MemoizeError, messageOf } from '../errors';
import { runAsync } from './file/procedure';
import type { Procedure } from './file/procedure';
import { locate, setAside, sweep } from './file/replace';
import { codeOf } from './file/system';
import { blamesFile, loadSnapshot, naming } from './snapshot-file';
import type { LoadSnapshotOptions } from './snapshot-file';
import { internalsOf } from './target';
import type { SnapshotTarget } from './target';

/**
 * The start of `persist`: loads the file, or sets it aside. Gives the last revision of the target
 * at which the file held all that it had.
 */
export async function restore(
  target: SnapshotTarget,
  file: string,
  options: LoadSnapshotOptions,
): Promise<number> {
  const revision = (): number => internalsOf(target).revision;
  let inStep = 0;
  // The file is read first, and calls may add entries meanwhile: look only when it is merged.
  const watched: SnapshotTarget = {
    dump: target.dump,
    load(snapshot, loadOptions) {
      const wasUntouched = revision() === 0;
      const count = target.load(snapshot, loadOptions);
      if (wasUntouched) inStep = revision();
      return count;
    },
  };

  const realFile = await runAsync(naming('persist to', file, prepare(file)));
  try {
    await loadSnapshot(watched, file, options);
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
