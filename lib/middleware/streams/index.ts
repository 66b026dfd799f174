import { CARRIED } from '../../calls/original';
import type { Method } from '../../calls/original';
import {
  checkArgument,
  checkOptions,
  flavourOf,
  FUNCTION,
  POSITIVE,
  refuseOption,
} from '../../check';
import type { Setup } from '../../core/layer';
import { identified } from '../identified';
import { requireAwaiting } from '../source/awaiting';
import type { Recording } from './recording';
import { streamSteps } from './steps';
import type { RecordingOf, Replayed, Streamable, Streamed } from './types';

/** The options of {@link streamed}. */
export interface StreamedOptions {
  /** A stream of more bytes than this is read, but neither stored nor joined. @default 16 MiB */
  maxBytes?: number | undefined;
}

const DEFAULT_MAX_BYTES = 16_777_216;

/**
 * Makes a function that gives a stream fit for `memoize`. Each caller gets a stream of its own, from
 * the first chunk and as the chunks arrive, and the whole is stored as `{ chunks }` when it ends.
 * `fn` is an async generator function, or returns a promise of an async iterable, a
 * `ReadableStream` or a `Response`.
 *
 * @example
 * const get = memoize(streamed((url: string) => fetch(url)), { ttl: 60_000, if: ({ ok }) => ok });
 */
export function streamed<This, Args extends unknown[], Chunk>(
  fn: (this: This, ...args: Args) => AsyncIterable<Chunk> & AsyncIterator<Chunk, unknown>,
  options?: StreamedOptions,
): Streamed<This, Args, AsyncIterableIterator<Chunk>, Recording<Chunk>>;
export function streamed<This, Args extends unknown[], Stream extends Streamable>(
  fn: (this: This, ...args: Args) => PromiseLike<Stream>,
  options?: StreamedOptions,
): Streamed<This, Args, Promise<Replayed<Stream>>, RecordingOf<Stream>>;
export function streamed(fn: Method, options: StreamedOptions = {}): unknown {
  const flavour = flavourOf(checkArgument('What streamed() is given', fn, FUNCTION));
  if (flavour === 'GeneratorFunction')
    refuseOption('streamed() takes no synchronous generator. Declare it `async function*`.');
  if (CARRIED in fn && fn[CARRIED])
    refuseOption('This function is from batched() or streamed(). Give streamed() a plain one.');
  const { maxBytes = DEFAULT_MAX_BYTES } = checkOptions('streamed()', options, {
    maxBytes: POSITIVE,
  });
  const isGenerator = flavour === 'AsyncGeneratorFunction';

  const middleware = Object.assign(
    identified('streamed', (next, cache) => streamSteps(next, cache, { maxBytes, isGenerator })),
    {
      outermost: true,
      uncached: fn,
      check: (setup: Setup) => requireAwaiting('streamed', setup),
    },
  );

  function carrier(this: unknown, ...args: unknown[]): unknown {
    return fn.apply(this, args);
  }
  return Object.defineProperties(carrier, {
    name: { value: fn.name },
    length: { value: fn.length },
    [CARRIED]: { value: middleware },
  });
}
