import { constants } from 'node:buffer';
import { promisify } from 'node:util';
import { deflate, deflateSync, inflate, inflateSync } from 'node:zlib';
import type { Compressor } from '../types';

/** Below this many bytes, a trip to the thread pool costs more than the work. */
const SMALL = 16_384;

/** The default compressor. */
export const zlib: Compressor = {
  name: 'zlib',
  compress: (bytes) => (bytes.length < SMALL ? deflateSync(bytes) : promisify(deflate)(bytes)),
  decompress(bytes, maxBytes) {
    const limit = { maxOutputLength: Math.min(maxBytes, constants.MAX_LENGTH) };
    return bytes.length < SMALL ? inflateSync(bytes, limit) : promisify(inflate)(bytes, limit);
  },
};
