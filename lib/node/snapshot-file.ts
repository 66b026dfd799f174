import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkArgument, checkOptions, COUNT, DURATION } from '../check';
import type { Rule, Rules } from '../check';
import { MemoizeError, messageOf } from '../errors';
import { SERIALIZER } from '../handle/snapshot/snapshot';
import type { DumpOptions, LoadOptions } from '../handle/snapshot/snapshot';
import type { AnySnapshot } from './file/json-writer';
import { awaited, runAsync, runSync } from './file/procedure';
import type { Procedure } from './file/procedure';
import { readJson } from './file/read';
import { writeSnapshot } from './file/write';
import { checkTarget, internalsOf } from './target';
import type { Internals, SnapshotTarget } from './target';

const MAX_INFLATED_BYTES = 2 ** 30;

/** A path, or a `URL` with the scheme `file:`. */
export type SnapshotPath = string | { readonly href: string; readonly protocol: string };

/** The options of {@link loadSnapshot}. */
export interface LoadSnapshotOptions extends LoadOptions {
  /** A compressed file that holds more than this is refused. @default 1 GiB */
  maxInflatedBytes?: number | undefined;
}

export const LOAD_RULES: Rules = { serializer: SERIALIZER, ttl: DURATION, maxInflatedBytes: COUNT };

const PATH: Rule = [
  (value) =>
    typeof value === 'string'
      ? value !== ''
      : (value as { protocol?: unknown } | undefined)?.protocol === 'file:',
  'a non-empty string or a file: URL',
];

/** Returns an absolute path, so that a later change of the working directory has no effect. */
export function fileAt(path: SnapshotPath): string {
  checkArgument('The path', path, PATH);
  return typeof path === 'string' ? resolve(path) : fileURLToPath(path.href);
}

/** Names the file in any error of a procedure. */
export function* withFileInErrors<T>(
  action: string,
  file: string,
  procedure: Procedure<T>,
): Procedure<T> {
  try {
    return yield* procedure;
  } catch (cause) {
    throw fileError(
      action,
      file,
      cause instanceof MemoizeError ? cause.code : 'SNAPSHOT_FILE',
      cause,
    );
  }
}

function fileError(
  action: string,
  file: string,
  code: MemoizeError['code'],
  cause: unknown,
): Error {
  return new MemoizeError(code, `Cannot ${action} ${file}: ${messageOf(cause)}`, { cause });
}

/** Whether a load failed because of the file. `instanceof` would miss the other build's errors. */
export function isFileError(error: unknown): error is MemoizeError {
  const { name, code } = (error ?? {}) as Partial<MemoizeError>;
  // The options were checked before the load. `INVALID_OPTION` can only mean that the file needs a
  // serializer that was not given.
  return name === 'MemoizeError' && /^(SNAPSHOT_|INVALID_OPTION)/.test(code!);
}

function* save(target: SnapshotTarget, path: SnapshotPath, options: DumpOptions): Procedure<void> {
  checkOptions('saveSnapshot()', options, { serializer: SERIALIZER });
  const file = fileAt(path);
  const snapshot = yield* awaited(target.dump(options));
  yield* withFileInErrors('save', file, writeSnapshot(file, snapshot as AnySnapshot));
}

export function* load(
  target: Pick<SnapshotTarget, 'load'>,
  path: SnapshotPath,
  options: LoadSnapshotOptions,
): Procedure<number> {
  const { maxInflatedBytes = MAX_INFLATED_BYTES, ...loadOptions } = checkOptions(
    'loadSnapshot()',
    options,
    LOAD_RULES,
  );
  const file = fileAt(path);
  const snapshot = yield* withFileInErrors('load', file, readJson(file, maxInflatedBytes));
  try {
    return snapshot === undefined ? 0 : yield* awaited(target.load(snapshot, loadOptions));
  } catch (error) {
    throw isFileError(error) ? fileError('load', file, error.code, error) : error;
  }
}

/**
 * Writes the live entries to a file that only its owner can read, and creates its folders. A kill,
 * a full disk or another writer leaves a whole file. A path that ends in `.gz` is compressed.
 *
 * @example
 * await saveSnapshot(getUser, '.cache/users.json');
 */
export async function saveSnapshot(
  target: SnapshotTarget,
  path: SnapshotPath,
  options: DumpOptions = {},
): Promise<void> {
  checkTarget(target);
  return runAsync(save(target, path, options));
}

/**
 * Merges a file's entries in, and resolves to how many were taken: 0 if there is no file. A damaged
 * file changes nothing.
 *
 * @example
 * const count = await loadSnapshot(getUser, '.cache/users.json');
 */
export async function loadSnapshot(
  target: SnapshotTarget,
  path: SnapshotPath,
  options: LoadSnapshotOptions = {},
): Promise<number> {
  checkTarget(target);
  return runAsync(load(target, path, options));
}

/** {@link saveSnapshot} for scripts and exit handlers. It refuses a target that has a store. */
export function saveSnapshotSync(
  target: SnapshotTarget,
  path: SnapshotPath,
  options: DumpOptions = {},
): void {
  refuseStore(internalsOf(target));
  runSync(save(target, path, options));
}

/** {@link loadSnapshot} for scripts. It refuses a target that has a store. */
export function loadSnapshotSync(
  target: SnapshotTarget,
  path: SnapshotPath,
  options: LoadSnapshotOptions = {},
): number {
  refuseStore(internalsOf(target));
  return runSync(load(target, path, options));
}

/** This is checked first, because a load could not undo what it had begun on a store. */
function refuseStore({ hasStore }: Internals): void {
  if (!hasStore) return;
  const message =
    'A store answers with promises, which the sync forms cannot wait for. ' +
    'Use `await saveSnapshot()` and `await loadSnapshot()`.';
  throw new MemoizeError('UNSUPPORTED', message);
}
