import { memoize, streamed } from 'memofold';
import { bytesInUse, processorTime } from '../harness/meters';
import { serve } from '../harness/serve';

const TOKENS = Array.from({ length: 1_000 }, (_, index) => `token ${index}`);
const STREAMS_A_SAMPLE = 100;
const CHUNK_BYTES = 16_384;

async function* bare(): AsyncGenerator<string> {
  for (const token of TOKENS) yield token;
}

const OPENERS = {
  bare,
  generator: memoize(streamed(bare)),
  promise: memoize(streamed(async () => bare())),
};

export type Opener = keyof typeof OPENERS;

/** Nanoseconds of processor time a chunk, with its share of the call. */
async function timeChunks(opener: Opener): Promise<number> {
  const start = processorTime();
  for (let stream = 0; stream < STREAMS_A_SAMPLE; stream++) {
    let count = 0;
    for await (const token of await OPENERS[opener]())
      if (token !== TOKENS[count++]) throw new Error('A chunk was wrong.');
    if (count !== TOKENS.length) throw new Error('A stream was cut short.');
  }
  return ((processorTime() - start) * 1e6) / (STREAMS_A_SAMPLE * TOKENS.length);
}

/**
 * The bytes that are held while a stream is still open, when so much of it has been read.
 * @param idle how many of the readers have read nothing
 */
async function bytesHeld(bytes: number, readers: number, idle: number): Promise<number> {
  const chunks = bytes / CHUNK_BYTES;
  async function* endless(): AsyncGenerator<Uint8Array> {
    for (let sent = 0; sent < chunks; sent++) yield new Uint8Array(CHUNK_BYTES);
    await new Promise(() => {});
  }
  const open = memoize(streamed(endless), { onError() {} });
  const before = await bytesInUse();
  const iterators = Array.from({ length: readers }, () => open());
  await Promise.all(
    iterators.slice(idle).map(async (iterator) => {
      for (let read = 0; read < chunks; read++)
        if ((await iterator.next()).done) throw new Error('A stream was cut short.');
    }),
  );
  const held = (await bytesInUse()) - before;
  await Promise.all(iterators.map((iterator) => iterator.return!()));
  return held;
}

const methods = { timeChunks, bytesHeld };

export type StreamsWorker = typeof methods;
serve(methods);
