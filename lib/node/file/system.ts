import * as fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import * as zlib from 'node:zlib';
import { ignore } from '../../core/awaitable';
import { step } from './procedure';
import type { Procedure } from './procedure';

type Callback<T> = (error: Error | null, result?: T) => void;

const either = <T>(blocking: () => T, start: (done: Callback<T>) => void): Procedure<T> =>
  step(
    blocking,
    () =>
      new Promise<T>((resolve, reject) =>
        start((error, result) => (error ? reject(error) : resolve(result as T))),
      ),
  );

/** The code of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string => String((error as { code?: unknown })?.code);

/** Gives `undefined` where the procedure fails with one of the codes. */
export function* tolerating<T>(codes: string[], procedure: Procedure<T>): Procedure<T | undefined> {
  try {
    return yield* procedure;
  } catch (error) {
    if (codes.includes(codeOf(error))) return undefined;
    throw error;
  }
}

/** Opens a file for the length of a procedure. One that it creates is for its owner only. */
export function* withFile<T>(
  path: string,
  flags: 'r' | 'wx',
  use: (descriptor: number) => Procedure<T>,
): Procedure<T> {
  const descriptor = yield* either(
    () => fs.openSync(path, flags, 0o600),
    (done) => fs.open(path, flags, 0o600, done),
  );
  try {
    return yield* use(descriptor);
  } finally {
    yield* either(
      () => fs.closeSync(descriptor),
      (done) => fs.close(descriptor, done),
    );
  }
}

/** The next `length` bytes, or fewer only at the end of the file. */
export function* read(descriptor: number, length: number): Procedure<Uint8Array> {
  const bytes = new Uint8Array(length);
  let filled = 0;
  while (filled < length) {
    const count = yield* either(
      () => fs.readSync(descriptor, bytes, filled, length - filled, null),
      (done) => fs.read(descriptor, bytes, filled, length - filled, null, done),
    );
    if (count === 0) break;
    filled += count;
  }
  return bytes.subarray(0, filled);
}

/** A disk that is filling up takes part of a write without an error, and fails only the next. */
export function* write(descriptor: number, bytes: Uint8Array): Procedure<void> {
  for (let written = 0; written < bytes.length;) {
    const count = yield* either(
      () => fs.writeSync(descriptor, bytes, written, bytes.length - written),
      (done) => fs.write(descriptor, bytes, written, bytes.length - written, done),
    );
    if (count === 0) throw new Error('the disk takes no more bytes');
    written += count;
  }
}

export const flush = (descriptor: number): Procedure<void> =>
  either(
    () => fs.fsyncSync(descriptor),
    (done) => fs.fsync(descriptor, done),
  );

export const makeFolders = (path: string): Procedure<unknown> =>
  either(
    () => fs.mkdirSync(path, { recursive: true }),
    (done) => fs.mkdir(path, { recursive: true }, done),
  );

export const namesIn = (folder: string): Procedure<string[]> =>
  either(
    () => fs.readdirSync(folder),
    (done) => fs.readdir(folder, done),
  );

export const remove = (path: string): Procedure<void> =>
  either(
    () => fs.unlinkSync(path),
    (done) => fs.unlink(path, done),
  );

export const realPath = (path: string): Procedure<string> =>
  either(
    () => fs.realpathSync(path),
    (done) => fs.realpath(path, done),
  );

export const linkTarget = (path: string): Procedure<string> =>
  either(
    () => fs.readlinkSync(path),
    (done) => fs.readlink(path, done),
  );

export const status = (path: string): Procedure<fs.Stats> =>
  either(
    () => fs.statSync(path),
    (done) => fs.stat(path, done),
  );

export const gzip = (bytes: Uint8Array): Procedure<Uint8Array> =>
  either<Uint8Array>(
    () => zlib.gzipSync(bytes),
    (done) => zlib.gzip(bytes, done),
  );

export const gunzip = (bytes: Uint8Array, maxOutputLength: number): Procedure<Uint8Array> =>
  either<Uint8Array>(
    () => zlib.gunzipSync(bytes, { maxOutputLength }),
    (done) => zlib.gunzip(bytes, { maxOutputLength }, done),
  );

/** Lets other work run, where the procedure does not block. */
export const pause = (): Procedure<void> => step(ignore, () => setImmediate());
