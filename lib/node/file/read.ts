import { Buffer, constants } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { MemoizeError, messageOf } from '../../errors';
import { watchHeap } from './heap';
import { JsonReader } from './json-reader';
import type { Procedure } from './procedure';
import * as io from './io';

const CHUNK_BYTES = 1 << 18;

/** Gives the next chunk, and an empty one at the end. */
type Source = () => Procedure<Uint8Array>;

function damaged(problem: string, cause?: unknown): MemoizeError {
  const message = `The file is damaged: ${problem}. Nothing was loaded; repair or delete it.`;
  return new MemoizeError('SNAPSHOT_INVALID', message, { cause });
}

/**
 * The JSON data in a file, or `undefined` if there is no file. Compression and encoding are told
 * by the first bytes, not by the name.
 */
export function readJson(path: string, maxInflatedBytes: number): Procedure<unknown> {
  function* read(descriptor: number): Procedure<unknown> {
    const source: Source = () => io.read(descriptor, CHUNK_BYTES);
    const first = yield* source();
    if (first[0] !== 0x1f || first[1] !== 0x8b) return yield* parse(first, source);
    const inflated = slices(yield* inflate(first, source, maxInflatedBytes));
    return yield* parse(yield* inflated(), inflated);
  }
  return io.ignoringCodes(['ENOENT'], io.withFile(path, 'r', read));
}

/** Inflates the whole file at once, because zlib has no synchronous stream. */
function* inflate(first: Uint8Array, source: Source, maxBytes: number): Procedure<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (let chunk = first; chunk.length > 0; chunk = yield* source()) chunks.push(chunk);
  const limit = Math.min(maxBytes, constants.MAX_LENGTH);
  try {
    return yield* io.gunzip(Buffer.concat(chunks.splice(0)), limit);
  } catch (cause) {
    if (!/^ERR_(BUFFER_TOO_LARGE|OUT_OF_RANGE)$/.test(io.codeOf(cause))) {
      throw damaged(`it does not inflate (${messageOf(cause)})`, cause);
    }
    const remedy = limit === maxBytes ? 'raise `maxInflatedBytes`' : 'decompress it first';
    const message = `It inflates to more than ${limit} bytes. If you trust it, ${remedy}.`;
    throw new MemoizeError('SNAPSHOT_TOO_LARGE', message, { cause });
  }
}

function slices(bytes: Uint8Array): Source {
  let start = 0;
  return function* () {
    yield* io.pause();
    return bytes.subarray(start, (start += CHUNK_BYTES));
  };
}

function* parse(first: Uint8Array, source: Source): Procedure<unknown> {
  const decoder = new TextDecoder(encodingOf(first), { fatal: true });
  const reader = new JsonReader();
  const checkHeap = watchHeap();
  for (let chunk = first; chunk.length > 0; chunk = yield* source()) {
    checkHeap();
    const text = decode(decoder, chunk);
    reportingDamage(() => reader.push(text));
  }
  // The reader goes first, so that a file which ends inside a character is reported as cut short.
  const data = reportingDamage(() => reader.end());
  decode(decoder);
  return data;
}

/** Goes by the byte-order mark. Without one, JSON starts in ASCII, so a zero byte shows UTF-16. */
function encodingOf(bytes: Uint8Array): string {
  const start = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  if (/^(fffe0000|0000feff|7b000000|0000007b)/.test(start)) {
    throw damaged('it is in UTF-32, and must be in UTF-8 or UTF-16');
  }
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  return /^(feff|00)/.test(start) ? 'utf-16be' : 'utf-8';
}

/** Without a chunk, checks that no part of a character is left over. */
function decode(decoder: TextDecoder, chunk?: Uint8Array): string {
  try {
    return decoder.decode(chunk, { stream: chunk !== undefined });
  } catch (cause) {
    const encoding = decoder.encoding.toUpperCase();
    throw damaged(`it is not valid ${encoding} (if an editor saved it, choose UTF-8 there)`, cause);
  }
}

function reportingDamage<T>(read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw damaged(messageOf(cause), cause);
  }
}
