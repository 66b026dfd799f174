import { abortable, createMemoizer, memoize, memoizeMethod, streamed } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { is } from './is.js';

declare function tokens(prompt: string): AsyncGenerator<string, number>;
declare class SdkStream<Item> implements AsyncIterable<Item> {
  controller: AbortController;
  [Symbol.asyncIterator](): AsyncIterator<Item>;
}
const store = memoryStore();

// A generator's handle gives an iterator at once. Its callbacks and methods see the recording.
const ask = memoize(streamed(tokens), {
  ttl: ({ chunks }, prompt) => Number(is<string[]>()(chunks) && is<string>()(prompt)),
  use: [abortable()],
});
is<AsyncIterableIterator<string>>()(ask('Why?'));
is<{ chunks: string[] } | undefined>()(ask.peek('Why?'));
is<Promise<{ chunks: string[] }>>()(ask.refresh('Why?'));
is<void>()(ask.warm(['Why?'], { chunks: ['Because'] }));
// @ts-expect-error a stream is no recording
ask.warm(['Why?'], tokens('Why?'));
// @ts-expect-error the arguments are the function's
ask(1);

const stored = memoize(streamed(tokens), { name: 'ask', store, if: ({ chunks }) => !!chunks[0] });
is<AsyncIterableIterator<string>>()(stored('Why?'));
is<Promise<{ chunks: string[] } | undefined>>()(stored.peek('Why?'));
const inherited = createMemoizer({ store }).memoize(streamed(tokens), { name: 'ask' });
is<Promise<{ chunks: string[] } | undefined>>()(inherited.peek('Why?'));

// A promise is of a new stream of its kind.
const get = memoize(
  streamed((url: string) => fetch(url)),
  { if: ({ ok }) => ok, tags: ({ headers, url }) => [headers.etag ?? url] },
);
is<Promise<Response>>()(get('/'));
is<Promise<Response[]>>()(get.preload([['/']]));
is<Uint8Array[]>()(get.peek('/')!.chunks);

const web = memoize(streamed(async () => new ReadableStream<number>()));
is<Promise<ReadableStream<number>>>()(web());
is<{ chunks: number[] } | undefined>()(web.peek());

// A class of stream that cannot be made again comes back as an async iterable.
is<Promise<AsyncIterable<number>>>()(memoize(streamed(async () => new SdkStream<number>()))());

// @ts-expect-error no stream
streamed(async () => ['a']);
// @ts-expect-error a stream at once
streamed(() => new ReadableStream());

class Model {
  name = 'model';
  ask = streamed(async function* (this: Model, prompt: string) {
    yield this.name + prompt;
  });
}
memoizeMethod(new Model(), 'ask', {
  name: 'ask',
  store,
  shared: true,
  if: ({ chunks }) => is<string[]>()(chunks),
});
