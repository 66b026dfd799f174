import { randomBytes } from 'node:crypto';
import { renameSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Procedure } from './procedure';
import * as system from './system';

const TEMPORARY_NAME = /^\.memofold-[\da-f]{16}\.tmp$/;

/** A temporary file that has not been written to for this long has lost its writer. */
const ABANDONED_AFTER = 3_600_000;

/** Windows, some network file systems and folders that cannot be listed refuse to be synced. */
const CANNOT_SYNC = ['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'];

/**
 * The file that a path leads to, present or not. A rename takes the place of whatever it meets, so
 * it must be aimed past a link, and never at a folder or a device.
 */
export function* locate(path: string): Procedure<string> {
  const found = yield* system.tolerating(['ENOENT'], system.status(path));
  if (found?.isFile()) return yield* system.realPath(path);
  if (found) throw new Error('it is not a regular file');
  const link = yield* system.tolerating(['ENOENT', 'EINVAL'], system.linkTarget(path));
  if (link === undefined) return path;
  return yield* locate(resolve(yield* system.realPath(dirname(path)), link));
}

/** Gives a file new contents. Whatever happens meanwhile, it holds all the old or all the new. */
export function* replaceFile(
  path: string,
  fill: (descriptor: number) => Procedure<void>,
): Procedure<void> {
  const file = yield* locate(path);
  const folder = dirname(file);
  const temporary = join(folder, `.memofold-${randomBytes(8).toString('hex')}.tmp`);
  yield* system.makeFolders(folder);
  try {
    yield* system.withFile(temporary, 'wx', function* (descriptor) {
      yield* fill(descriptor);
      yield* system.flush(descriptor);
    });
    // Blocking in both forms: a rename left waiting in the thread pool by `process.exit()` could
    // land after an exit handler has saved something newer.
    renameSync(temporary, file);
  } catch (error) {
    yield* discard(temporary);
    throw error;
  }
  yield* system.tolerating(CANNOT_SYNC, system.withFile(folder, 'r', system.flush));
}

/** Moves a file to a name of its own in the same folder, and returns that path. */
export function setAside(file: string): string {
  const stamp = `${Date.now()}-${randomBytes(2).toString('hex')}`;
  const aside = join(dirname(file), `${basename(file)}.unreadable-${stamp}`);
  renameSync(file, aside);
  return aside;
}

/** Removes the temporary files that killed writers left in a folder. */
export function* sweep(folder: string): Procedure<void> {
  const names = yield* system.tolerating(['ENOENT', 'EACCES'], system.namesIn(folder));
  for (const name of names ?? []) {
    if (!TEMPORARY_NAME.test(name)) continue;
    const path = join(folder, name);
    const found = yield* system.tolerating(['ENOENT', 'EACCES'], system.status(path));
    if (found && Date.now() - found.mtimeMs > ABANDONED_AFTER) yield* discard(path);
  }
}

function* discard(temporary: string): Procedure<void> {
  try {
    yield* system.remove(temporary);
  } catch {
    // A leftover harms nothing, and this error would hide the one that matters.
  }
}
