import { randomBytes } from 'node:crypto';
import { renameSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Procedure } from './procedure';
import * as io from './io';

const TEMPORARY_NAME = /^\.memofold-[\da-f]{16}\.tmp$/;

/** A temporary file that has not been written to for this long has lost its writer. */
const ABANDONED_AFTER = 3_600_000;

/** Windows, some network file systems and folders that cannot be listed refuse to be synced. */
const CANNOT_SYNC = ['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'];

/**
 * The file that a path leads to, present or not. A rename replaces whatever is at its
 * destination, so links must be followed first, and a folder or a device must be refused.
 */
export function* locate(path: string): Procedure<string> {
  const found = yield* io.ignoringCodes(['ENOENT'], io.status(path));
  if (found?.isFile()) return yield* io.realPath(path);
  if (found) throw new Error('it is not a regular file');
  const link = yield* io.ignoringCodes(['ENOENT', 'EINVAL'], io.linkTarget(path));
  if (link === undefined) return path;
  return yield* locate(resolve(yield* io.realPath(dirname(path)), link));
}

/** Gives a file new contents. Whatever happens meanwhile, it holds all the old or all the new. */
export function* replaceFile(
  path: string,
  fill: (descriptor: number) => Procedure<void>,
): Procedure<void> {
  const file = yield* locate(path);
  const folder = dirname(file);
  const temporary = join(folder, `.memofold-${randomBytes(8).toString('hex')}.tmp`);
  yield* io.makeFolders(folder);
  try {
    yield* io.withFile(temporary, 'wx', function* (descriptor) {
      yield* fill(descriptor);
      yield* io.flush(descriptor);
    });
    // The rename is always synchronous. One that `process.exit()` left waiting in the thread pool
    // could finish after an exit handler has saved something newer.
    renameSync(temporary, file);
  } catch (error) {
    yield* discard(temporary);
    throw error;
  }
  yield* io.ignoringCodes(CANNOT_SYNC, io.withFile(folder, 'r', io.flush));
}

/** Moves a file to a name of its own in the same folder, and returns that path. */
export function renameUnreadable(file: string): string {
  const stamp = `${Date.now()}-${randomBytes(2).toString('hex')}`;
  const aside = join(dirname(file), `${basename(file)}.unreadable-${stamp}`);
  renameSync(file, aside);
  return aside;
}

/** Removes the temporary files that killed writers left in a folder. */
export function* removeAbandoned(folder: string): Procedure<void> {
  const names = yield* io.ignoringCodes(['ENOENT', 'EACCES'], io.namesIn(folder));
  for (const name of names ?? []) {
    if (!TEMPORARY_NAME.test(name)) continue;
    const path = join(folder, name);
    const found = yield* io.ignoringCodes(['ENOENT', 'EACCES'], io.status(path));
    if (found && Date.now() - found.mtimeMs > ABANDONED_AFTER) yield* discard(path);
  }
}

function* discard(temporary: string): Procedure<void> {
  try {
    yield* io.remove(temporary);
  } catch {
    // A leftover harms nothing, and this error would hide the one that matters.
  }
}
