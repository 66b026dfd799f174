import { Buffer } from 'node:buffer';
import { chunksOf } from './json-writer';
import type { AnySnapshot } from './json-writer';
import type { Procedure } from './procedure';
import { replaceFile } from './replace';
import * as io from './io';

export function writeSnapshot(path: string, snapshot: AnySnapshot): Procedure<void> {
  const isCompressed = /\.gz$/i.test(path);
  return replaceFile(path, function* (descriptor) {
    for (const chunk of chunksOf(snapshot)) {
      const bytes = Buffer.from(chunk);
      // Gzip members that follow one another are one gzip file (RFC 1952, section 2.2).
      yield* io.write(descriptor, isCompressed ? yield* io.gzip(bytes) : bytes);
    }
  });
}
