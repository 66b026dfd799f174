// What the promise of a streamed function is fulfilled with.

import type { Reader } from './reader';
import type { Head } from './recording';

/** The constructor of `Response` refuses a body with these. */
const BODILESS = [204, 205, 304];

/**
 * An entry does not say whether it was an async iterable or a `ReadableStream`, and the function
 * may not have run in this process. So the caller gets an object that is both.
 */
export function streamOf(reader: Reader): AsyncIterable<unknown> {
  if (typeof ReadableStream !== 'function') return reader;
  let hasPulled = false;
  const stream = new ReadableStream<unknown>(
    {
      async pull(controller) {
        hasPulled = true;
        const { done, value } = await reader.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: async () => void (await reader.return()),
    },
    // With nothing queued, the stream's error cannot overtake a chunk.
    { highWaterMark: 0 },
  );
  const native = (stream as Partial<AsyncIterable<unknown>>)[Symbol.asyncIterator];

  // A loop reads past the stream, which is many times as fast, and works in Safari too.
  function iterate(): AsyncIterator<unknown> {
    if (hasPulled && native) return native.call(stream);
    stream.getReader();
    return reader;
  }
  return Object.defineProperty(stream, Symbol.asyncIterator, {
    value: iterate,
    configurable: true,
  });
}

export function responseOf(head: Head, cookies: readonly string[], reader: Reader): Response {
  const { ok, status, statusText, url } = head;
  const headers = new Headers(head.headers);
  for (const cookie of cookies) headers.append('set-cookie', cookie);
  const body = BODILESS.includes(status) ? null : (streamOf(reader) as ReadableStream<Uint8Array>);
  // A server can send what the constructor refuses, such as the status 999.
  const init = {
    headers,
    status: status >= 200 && status <= 599 ? status : 500,
    statusText: /^[\t\x20-\x7e]*$/.test(statusText) ? statusText : '',
  };
  return withFacts(new Response(body, init), { ok, status, statusText, url });
}

/** Sets what the constructor cannot, on a response and on its clones. */
function withFacts(response: Response, facts: Omit<Head, 'headers'>): Response {
  const clone = (): Response => withFacts(Response.prototype.clone.call(response), facts);
  for (const [name, value] of Object.entries({ ...facts, clone }))
    Object.defineProperty(response, name, { value, configurable: true });
  return response;
}
