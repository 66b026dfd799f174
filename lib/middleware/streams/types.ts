// These must compile without the types of the DOM or of Node, so they go by members.

import type { Recorded } from '../../calls/signature';
import type { Head, Recording } from './recording';

type ResponseLike = { readonly bodyUsed: boolean; readonly status: number };

type WebStreamLike = { readonly locked: boolean; getReader(): unknown };

/** What a streamed function may give a promise of. */
export type Streamable = AsyncIterable<unknown> | WebStreamLike | ResponseLike;

/** The platform's own `Response`, where the program has its type. */
type PlatformResponse<Otherwise> = typeof globalThis extends {
  Response: { prototype: infer Instance };
}
  ? Instance
  : Otherwise;

/** The DOM's `ReadableStream` is async iterable only with the lib `dom.asynciterable`. */
type ChunkOf<Stream> =
  Stream extends AsyncIterable<infer Chunk>
    ? Chunk
    : Stream extends { pipeTo(destination: infer Destination): unknown }
      ? Destination extends { getWriter(): { write(chunk?: infer Chunk): unknown } }
        ? Chunk
        : unknown
      : unknown;

/** What each caller gets in the place of the function's own stream. */
export type Replayed<Stream> = Stream extends ResponseLike
  ? PlatformResponse<Stream>
  : Stream extends WebStreamLike
    ? Stream
    : AsyncIterable<ChunkOf<Stream>>;

/** The value of an entry. */
export type RecordingOf<Stream> = Stream extends ResponseLike
  ? Recording<Uint8Array> & Head
  : Recording<ChunkOf<Stream>>;

/** A function that returns `Result`, and whose entries hold `Value`. */
export type Streamed<This, Args extends unknown[], Result, Value> = (unknown extends This
  ? (...args: Args) => Result
  : (this: This, ...args: Args) => Result) &
  Recorded<Value>;
