import * as fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import * as zlib from 'node:zlib';
import { ignore } from '../../calls/awaitable';
import { step } from './procedure';
import type { Procedure } from './procedure';

type Callback<T> = (error: Error | null, result?: T) => void;

/** A step from a synchronous function of Node and its twin that takes a callback. */
const fromCallback = <T>(sync: () => T, start: (done: Callback<T>) => void): Procedure<T> =>
  step(
    sync,
    () =>
      new Promise<T>((resolve, reject) =>
        start((error, result) => (error ? reject(error) : resolve(result as T))),
      ),
  );

/** The code of a system error, such as `ENOENT`. */
export const codeOf = (error: unknown): string => String((error as { code?: unknown })?.code);

/** Gives `undefined` where the procedure fails with one of the codes. */
export function* ignoringCodes<T>(
  codes: string[],
  procedure: Procedure<T>,
): Procedure<T | undefined> {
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
  const descriptor = yield* fromCallback(
    () => fs.openSync(path, flags, 0o600),
    (done) => fs.open(path, flags, 0o600, done),
  );
  try {
    return yield* use(descriptor);
  } finally {
    yield* fromCallback(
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
    const count = yield* fromCallback(
      () => fs.readSync(descriptor, bytes, filled, length - filled, null),
      (done) => fs.read(descriptor, bytes, filled, length - filled, null, done),
    );
    if (count === 0) break;
    filled += count;
  }
  return bytes.subarray(0, filled);
}

/** It loops, because a disk that is filling up takes part of a write without an error. */
export function* write(descriptor: number, bytes: Uint8Array): Procedure<void> {
  for (let written = 0; written < bytes.length;) {
    const count = yield* fromCallback(
      () => fs.writeSync(descriptor, bytes, written, bytes.length - written),
      (done) => fs.write(descriptor, bytes, written, bytes.length - written, done),
    );
    if (count === 0) throw new Error('the disk takes no more bytes');
    written += count;
  }
}

export const flush = (descriptor: number): Procedure<void> =>
  fromCallback(
    () => fs.fsyncSync(descriptor),
    (done) => fs.fsync(descriptor, done),
  );

export const makeFolders = (path: string): Procedure<unknown> =>
  fromCallback(
    () => fs.mkdirSync(path, { recursive: true }),
    (done) => fs.mkdir(path, { recursive: true }, done),
  );

export const namesIn = (folder: string): Procedure<string[]> =>
  fromCallback(
    () => fs.readdirSync(folder),
    (done) => fs.readdir(folder, done),
  );

export const remove = (path: string): Procedure<void> =>
  fromCallback(
    () => fs.unlinkSync(path),
    (done) => fs.unlink(path, done),
  );

export const realPath = (path: string): Procedure<string> =>
  fromCallback(
    () => fs.realpathSync(path),
    (done) => fs.realpath(path, done),
  );

export const linkTarget = (path: string): Procedure<string> =>
  fromCallback(
    () => fs.readlinkSync(path),
    (done) => fs.readlink(path, done),
  );

export const status = (path: string): Procedure<fs.Stats> =>
  fromCallback(
    () => fs.statSync(path),
    (done) => fs.stat(path, done),
  );

export const gzip = (bytes: Uint8Array): Procedure<Uint8Array> =>
  fromCallback<Uint8Array>(
    () => zlib.gzipSync(bytes),
    (done) => zlib.gzip(bytes, done),
  );

export const gunzip = (bytes: Uint8Array, maxOutputLength: number): Procedure<Uint8Array> =>
  fromCallback<Uint8Array>(
    () => zlib.gunzipSync(bytes, { maxOutputLength }),
    (done) => zlib.gunzip(bytes, { maxOutputLength }, done),
  );

/** Lets other work run. Under `runSync` it does nothing. */
export const pause = (): Procedure<void> => step(ignore, () => setImmediate());
