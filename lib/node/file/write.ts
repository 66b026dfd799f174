import { Buffer } from 'node:buffer';
import { chunksOf } from './json-writer';
import type { Listing } from './json-writer';
import type { Procedure } from './procedure';
import { replaceFile } from './replace';
import * as system from './system';

export function writeSnapshot(path: string, snapshot: Listing): Procedure<void> {
  const isCompressed = /\.gz$/i.test(path);
  return replaceFile(path, function* (descriptor) {
    for (const chunk of chunksOf(snapshot)) {
      const bytes = Buffer.from(chunk);
      // Gzip members that follow one another are one gzip file (RFC 1952, section 2.2).
      yield* system.write(descriptor, isCompressed ? yield* system.gzip(bytes) : bytes);
    }
  });
}
