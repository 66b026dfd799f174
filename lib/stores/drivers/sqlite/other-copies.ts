import { fstatSync, readdirSync, readFileSync, statSync, type BigIntStats } from 'node:fs';
import { Module } from 'node:module';
import { hasBuiltIn } from './binding';
import { contentsInBytes } from './raw-schema';
import type { Contents } from './schema';

// A process can hold several copies of SQLite, such as Node's and that of better-sqlite3. POSIX
// locks belong to the process, so one copy cannot see another's, and closing any descriptor of a
// file drops them all. Each then deletes the other's log, or rolls back its transaction. So
// nothing here opens the database, not even to look. Windows ties a lock to its handle, and is safe.

/** A descriptor by which any thread of this process has the file open. */
function descriptorOf(file: BigIntStats): number | undefined {
  const isOfFile = (descriptor: number): boolean => {
    try {
      const { dev, ino } = fstatSync(descriptor, { bigint: true });
      return dev === file.dev && ino === file.ino;
    } catch {
      // It has been closed since it was listed, as the listing's own always is.
      return false;
    }
  };
  try {
    const folder = process.platform === 'linux' ? '/proc/self/fd' : '/dev/fd';
    return readdirSync(folder).map(Number).find(isOfFile);
  } catch {
    return undefined;
  }
}

/** The compiled packages in the process. Only Node's report has those of other threads too. */
function loadedAddons(): Set<string> {
  const report = process.report as Partial<NodeJS.ProcessReport> & { excludeNetwork?: boolean };
  const { excludeNetwork } = report;
  // Otherwise the report looks up the name of each socket's peer.
  report.excludeNetwork = true;
  try {
    const { sharedObjects = [] } = (report.getReport?.() ?? {}) as { sharedObjects?: string[] };
    const required = Object.keys((Module as { _cache?: object })._cache ?? {});
    return new Set([...sharedObjects, ...required].filter((path) => path.endsWith('.node')));
  } finally {
    report.excludeNetwork = excludeNetwork ?? false;
  }
}

const verdicts = new Map<string, boolean>();

function bringsSqlite(addon: string): boolean {
  if (!verdicts.has(addon)) {
    try {
      const code = readFileSync(addon);
      verdicts.set(addon, code.includes('SQLite format 3') || code.includes('sqlite3_open'));
    } catch {
      return true;
    }
  }
  return verdicts.get(addon)!;
}

const hasSeveralCopies = (): boolean =>
  [...loadedAddons()].filter(bringsSqlite).length + Number(hasBuiltIn()) > 1;

/**
 * What a file holds, if another copy of SQLite may have it open for an application's own data.
 * One that holds only the store's tables is taken to be open in another store.
 */
export function contentsAtRisk(path: string): Exclude<Contents, 'ours'> | undefined {
  const file = statSync(path, { bigint: true, throwIfNoEntry: false });
  const descriptor = file?.isFile() ? descriptorOf(file) : undefined;
  if (descriptor === undefined) return undefined;
  const contents = contentsInBytes(descriptor, path);
  return contents !== 'ours' && hasSeveralCopies() ? contents : undefined;
}
