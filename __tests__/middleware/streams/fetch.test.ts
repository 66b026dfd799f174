import { once } from 'node:events';
import { createServer } from 'node:http';
import type { Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { abortable, memoize, streamed } from 'memofold';
import { memoryStore } from 'memofold/stores';
import OpenAI from 'openai';
import { faults } from '../../support/calls';
import { all, quiet, reading, seen, Tap } from './support';

describe('fetch, from a server on the loopback', () => {
  let respond: (response: ServerResponse) => unknown;
  let responses: ServerResponse[];
  let url: string;
  let server: Server;

  beforeEach(async () => {
    responses = [];
    server = createServer((_, response) => (responses.push(response), respond(response)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  });
  afterEach(() => server.close().closeAllConnections());

  const load = (from: string, init?: RequestInit) => fetch(from, init);
  const readersOf = (...given: Response[]) => given.map(({ body }) => body!.getReader());
  const nextOf = async (reader: ReadableStreamDefaultReader<Uint8Array>) =>
    new TextDecoder().decode((await reader.read()).value);

  test.each([false, true])(
    'a slow body is shared live, and replayed (store: %p)',
    async (isStored) => {
      const cookies = ['session=secret', 'theme=dark'];
      respond = (response) =>
        response.writeHead(201, 'Made', { 'x-id': '7', 'set-cookie': cookies }).write('one ');
      const get = memoize(streamed(load), isStored ? { name: 'get', store: memoryStore() } : {});

      const live = [await get(url), await get(url)];
      const readers = readersOf(...live);
      expect(await Promise.all(readers.map(nextOf))).toEqual(['one ', 'one ']);
      responses[0].end('two');
      expect(await Promise.all(readers.map(nextOf))).toEqual(['two', 'two']);
      await readers[0].read();

      const replayed = await get(url);
      const copy = replayed.clone();
      expect([await replayed.text(), await copy.text()]).toEqual(['one two', 'one two']);
      const given = [...live, replayed, copy];
      for (const response of given) {
        expect(response).toBeInstanceOf(Response);
        expect(response).toMatchObject({ ok: true, status: 201, statusText: 'Made', url });
        expect(response.headers.get('x-id')).toBe('7');
      }
      expect(given.map(({ headers }) => headers.getSetCookie())).toEqual([cookies, [], [], []]);
      expect(JSON.stringify(await get.dump())).toMatch(/^(?!.*secret).*x-id/);
      expect(responses).toHaveLength(1);
    },
  );

  test('a caller who looks only at the status fills the cache', async () => {
    respond = (response) => response.end('body');
    const get = memoize(streamed(load));
    const stored = new Promise((resolve) => get.on('store', resolve));
    expect((await get(url)).status).toBe(200);
    await stored;
    expect(get.peek(url)).toEqual({
      chunks: [expect.objectContaining({ length: 4 })],
      ok: true,
      status: 200,
      statusText: 'OK',
      headers: expect.objectContaining({ 'content-length': '4' }),
      url,
    });
  });

  test.each([204, 304, 404, 999])('the status %d is given as it came', async (status) => {
    respond = (response) => response.writeHead(status).end();
    const get = memoize(streamed(load), { if: ({ ok }) => ok });
    for (let call = 0; call < 2; call++) {
      const response = await get(url);
      expect([response.status, response.ok, await response.text()]).toEqual([
        status,
        status < 300,
        '',
      ]);
      await quiet();
    }
    expect(get.has(url)).toBe(status === 204);
  });

  test('a compressed body is replayed as it was decoded', async () => {
    respond = (response) => response.setHeader('content-encoding', 'gzip').end(gzipSync('[1]'));
    const get = memoize(streamed(load));
    expect([await (await get(url)).json(), await (await get(url)).json()]).toEqual([[1], [1]]);
  });

  test('a body that breaks off fails each reader, and is asked for again', async () => {
    respond = (response) => response.write('part');
    const get = memoize(streamed(load));
    const [fast, slow] = readersOf(await get(url), await get(url));
    expect(await nextOf(fast)).toBe('part');
    responses[0].destroy();
    await expect(fast.read()).rejects.toThrow('terminated');
    expect(await nextOf(slow)).toBe('part');
    await expect(slow.read()).rejects.toThrow('terminated');

    respond = (response) => response.end('whole');
    expect(await (await get(url)).text()).toBe('whole');
  });

  test('a body that never ends is read past `maxBytes`, and closed when its readers leave', async () => {
    respond = function pour(response) {
      response.write(Buffer.alloc(16_384), (error) => error || pour(response));
    };
    const { onError, seen: told } = faults();
    const get = memoize(streamed(load, { maxBytes: 100_000 }), { onError });
    const both = await Promise.all([get(url), get(url)]);
    const closed = once(responses[0], 'close');
    await Promise.all(
      both.map(async ({ body }) => {
        let bytes = 0;
        for await (const chunk of body!) if ((bytes += chunk.length) > 2_000_000) break;
        expect(bytes).toBeGreaterThan(2_000_000);
      }),
    );
    await closed;
    expect([told.map(({ code }) => code), get.has(url), responses.length]).toEqual([
      ['STREAM_TOO_LARGE'],
      false,
      1,
    ]);
  });

  test('with abortable(), the connection outlives its starter, but not its last caller', async () => {
    respond = (response) => response.write('one');
    const get = memoize(streamed(load), { use: [abortable()] });
    const [one, other] = [new AbortController(), new AbortController()];
    const [first, second] = readersOf(
      await get(url, { signal: one.signal }),
      await get(url, { signal: other.signal }),
    );
    const closed = once(responses[0], 'close');
    await nextOf(second);
    one.abort('first');
    await expect(first.read()).rejects.toBe('first');
    responses[0].write('two');
    expect(await nextOf(second)).toBe('two');
    other.abort('second');
    await closed;
    expect(get.has(url)).toBe(false);
  });
});

describe("the OpenAI SDK's streams", () => {
  const event = (data: unknown) => Buffer.from(`data: ${JSON.stringify(data)}\n\n`);
  const token = (content: string) => event({ choices: [{ index: 0, delta: { content } }] });
  const DONE = Buffer.from('data: [DONE]\n\n');

  function setUp(signal?: AbortSignal) {
    const requests: { tap: Tap<Uint8Array>; signal: AbortSignal }[] = [];
    const client = new OpenAI({
      apiKey: 'none',
      baseURL: 'http://127.0.0.1/',
      async fetch(_, init) {
        const tap = new Tap<Uint8Array>();
        requests.push({ tap, signal: init!.signal! });
        // As the real `fetch` does.
        init!.signal!.addEventListener('abort', () => void tap.fail(init!.signal!.reason));
        return new Response(tap.stream, { headers: { 'content-type': 'text/event-stream' } });
      },
    });
    const create = (content: string) =>
      client.chat.completions.create(
        { model: 'model', messages: [{ role: 'user', content }], stream: true },
        { signal },
      );
    const complete = memoize(streamed(create), { name: 'complete', store: memoryStore() });
    async function* ask() {
      for await (const { choices } of await complete('Why?')) yield choices[0].delta.content;
    }
    return { requests, complete, ask };
  }

  test('two callers share the tokens live, and a third gets them from the store', async () => {
    const { requests, ask } = setUp();
    const readers = [reading(ask()), reading(ask())];
    await quiet();
    await requests[0].tap.send(token('Hello'));
    expect(readers.map(seen)).toEqual(Array(2).fill(['Hello', undefined]));
    await requests[0].tap.end(token(' world'), DONE);
    expect(readers.map(seen)).toEqual(Array(2).fill(['Hello world', 'done']));
    expect([await all(ask()), requests.length]).toEqual([['Hello', ' world'], 1]);
  });

  test('an error event follows the tokens before it, and nothing is stored', async () => {
    const { requests, complete, ask } = setUp();
    const reader = reading(ask());
    await quiet();
    await requests[0].tap.send(token('Hello'), event({ error: { message: 'overloaded' } }));
    expect(seen(reader)).toEqual(['Hello', expect.any(OpenAI.APIError)]);
    expect(await complete.has('Why?')).toBe(false);
  });

  test('leaving aborts the request, though the model sends nothing', async () => {
    const { requests, complete } = setUp();
    await reading(complete('Why?')).leave();
    expect(requests[0].signal.aborted).toBe(true);
  });

  test('a stream that the SDK ends quietly on an abort is not stored', async () => {
    const controller = new AbortController();
    const { requests, complete, ask } = setUp(controller.signal);
    const reader = reading(ask());
    await quiet();
    await requests[0].tap.send(token('Hello'));
    controller.abort();
    await quiet();
    expect(seen(reader)).toMatchObject(['Hello', { name: 'AbortError' }]);
    expect(await complete.has('Why?')).toBe(false);
  });
});
