import { abortable, memoize, streamed } from 'memofold';
import { expectJson, failureOf, type Jobs } from './job.js';

async function join(stream: AsyncIterable<string>): Promise<string> {
  let text = '';
  for await (const chunk of stream) text += chunk;
  return text;
}

/** `streamed`, on each runtime's own streams and responses. */
export const streams: Jobs = {
  async 'a generator is shared live, and replayed'() {
    let runs = 0;
    let goOn!: () => void;
    const held = new Promise<void>((resolve) => (goOn = resolve));
    const ask = memoize(
      streamed(async function* () {
        yield `run ${++runs}`;
        await held;
        yield '.';
      }),
    );
    const first = ask();
    expectJson((await first.next()).value, 'run 1');
    const late = join(ask());
    goOn();
    expectJson([await join(first), await late, await join(ask())], ['.', 'run 1.', 'run 1.']);
  },

  async 'each caller gets a Response of its own'() {
    let runs = 0;
    const respond = async (): Promise<Response> =>
      new Response(`body ${++runs}`, { status: 201, headers: { 'x-id': '7' } });
    const get = memoize(streamed(respond), { if: ({ ok }) => ok });
    const factsOf = async (): Promise<unknown[]> => {
      const response = await get();
      const { status, headers } = response;
      return [status, headers.get('x-id'), await response.clone().text(), await response.text()];
    };
    const all = [...(await Promise.all([factsOf(), factsOf()])), await factsOf()];
    expectJson(all, Array(3).fill([201, '7', 'body 1', 'body 1']));
  },

  async 'a ReadableStream fails after its chunks, and is not stored'() {
    const open = async (): Promise<ReadableStream<string>> => {
      let pulls = 0;
      const pull = (controller: ReadableStreamDefaultController<string>): void =>
        pulls++ === 0 ? controller.enqueue('part') : controller.error(new Error('broken'));
      return new ReadableStream({ pull }, { highWaterMark: 0 });
    };
    const read = memoize(streamed(open));
    const reader = (await read()).getReader();
    expectJson((await reader.read()).value, 'part');
    expectJson([(await failureOf(() => reader.read())).message, read.has()], ['broken', false]);
  },

  async 'an endless stream is read past its limit, and cancelled by its last caller'() {
    let onCancel!: () => void;
    const cancelled = new Promise<void>((resolve) => (onCancel = resolve));
    const open = async (signal?: AbortSignal): Promise<ReadableStream<Uint8Array>> =>
      new ReadableStream({
        pull: (controller) => void (signal?.aborted || controller.enqueue(new Uint8Array(100))),
        cancel: () => onCancel(),
      });
    const codes: unknown[] = [];
    const read = memoize(streamed(open, { maxBytes: 1_000 }), {
      use: [abortable()],
      onError: (error) => codes.push((error as { code?: string }).code),
    });
    const controller = new AbortController();
    const reader = (await read(controller.signal)).getReader();
    for (let count = 0; count < 50; count++) expectJson((await reader.read()).value?.length, 100);
    controller.abort();
    await cancelled;
    expectJson([codes, read.has()], [['STREAM_TOO_LARGE'], false]);
  },
};
