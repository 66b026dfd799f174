import { closeSync, openSync, readSync, realpathSync } from 'node:fs';
import { SCHEMA_SIZE, type Contents } from './schema';

// Reads a schema without SQLite, by https://www.sqlite.org/fileformat2.html. It starts on page 1,
// of which the write-ahead log may hold later versions.

const LARGEST_PAGE = 2 ** 16;
const [FILE_HEADER, LOG_HEADER, FRAME_HEADER] = [100, 32, 24];
const LEAF_PAGE = 13;

function bytesAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
}

/** Page 1 of each commit in a log. SQLite keeps no lock on this file, so it may be closed. */
function firstPagesIn(logPath: string): Buffer[] {
  let log: number;
  try {
    log = openSync(logPath, 'r');
  } catch {
    return [];
  }
  try {
    const header = bytesAt(log, 0, LOG_HEADER);
    if (header.length < LOG_HEADER) return [];
    const pageSize = Math.min(header.readUInt32BE(8), LARGEST_PAGE);
    const pages: Buffer[] = [];
    for (let at = LOG_HEADER; ; at += FRAME_HEADER + pageSize) {
      const pageNumber = bytesAt(log, at, 4);
      if (pageNumber.length < 4) return pages;
      if (pageNumber.readUInt32BE() === 1) pages.push(bytesAt(log, at + FRAME_HEADER, pageSize));
    }
  } finally {
    closeSync(log);
  }
}

function contentsOfPage(page: Buffer): Contents {
  if (page.length < FILE_HEADER + 5) return 'nothing';
  if (page[FILE_HEADER] !== LEAF_PAGE) return 'foreign';
  const rowCount = page.readUInt16BE(FILE_HEADER + 3);
  if (rowCount === 0) return 'nothing';
  return rowCount === SCHEMA_SIZE && page.includes('memofold_meta') ? 'ours' : 'foreign';
}

/** Here `ours` means that the file holds the store's tables and has held no others. */
export function contentsInBytes(descriptor: number, path: string): Contents {
  const logged = firstPagesIn(`${realpathSync(path)}-wal`);
  const versions = [...logged, bytesAt(descriptor, 0, LARGEST_PAGE)].map(contentsOfPage);
  if (versions.includes('foreign')) return 'foreign';
  return versions.includes('ours') ? 'ours' : 'nothing';
}
