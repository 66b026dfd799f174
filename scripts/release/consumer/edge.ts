// A worker for workerd, which drops whatever a request leaves unfinished.
// @ts-expect-error only workerd has this module
import { waitUntil } from 'cloudflare:workers';
import { abortable, batched, keepAlive, memoize, softTimeout, streamed } from 'memofold';
import { anywhere } from './anywhere.js';
import { runAll } from './job.js';

declare const scheduler: { wait(delay: number, options: { signal: AbortSignal }): Promise<void> };

export const alive = keepAlive(waitUntil);

/** Timers belong to a request, as all input and output does. */
export const later = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 100));

/** A source that answers 1, 2, 3. */
export function counter(): () => Promise<number> {
  let runs = 0;
  return () => later().then(() => ++runs);
}

const revalidate = { ttl: 0, stampede: { staleWhileRevalidate: 60_000 } };
const fallBack = { ttl: 0, stampede: { staleIfError: 60_000 } };
export const functions: Record<string, { (): Promise<number>; peek(): unknown }> = {
  dropped: memoize(counter()),
  kept: memoize(counter(), { use: [alive] }),
  joined: memoize(counter(), { use: [alive] }),
  crowded: memoize(counter(), { timeout: 60_000 }),
  revalidated: memoize(counter(), { ...revalidate, use: [alive] }),
  slow: memoize(counter(), { ...fallBack, use: [alive, softTimeout(1)] }),
};

const sizesOf = (ids: number[]): number[] => ids.map(() => ids.length);
const sizeOfBatch = memoize(batched(sizesOf), { use: [alive] });
const sizeOfPair = memoize(batched(sizesOf, { wait: 10_000, maxSize: 2 }), { use: [alive] });

async function callAtDepth(depth: number): Promise<number> {
  for (let left = depth; left > 0; left--) await null;
  return sizeOfBatch(depth);
}

let aborts = 0;
const hang = memoize(
  (signal: AbortSignal) => scheduler.wait(60_000, { signal }).catch(() => aborts++),
  // In this order, the function is kept alive to hear of its abort.
  { use: [abortable(), alive] },
);

const nextBody = counter();
async function slowResponse(): Promise<Response> {
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    controller.enqueue(new TextEncoder().encode(`body ${await nextBody()}`));
    await later();
    controller.close();
  };
  return new Response(new ReadableStream({ pull }));
}
const getBody = memoize(streamed(slowResponse), { use: [alive] });

const ACTIONS: Record<string, (name: string) => unknown> = {
  jobs: () => runAll(anywhere, 'workerd'),
  start: (name) => void functions[name]!(),
  call: (name) => functions[name]!(),
  peek: (name) => functions[name]!.peek(),
  depths: () => Promise.all([0, 3, 50].map(callAtDepth)),
  pair: (id) => sizeOfPair(Number(id)),
  leave: (delay) => hang(AbortSignal.timeout(Number(delay))).catch(({ name }: Error) => name),
  aborts: () => aborts,
  status: async () => (await getBody()).status,
  body: async () => (await getBody()).text(),
};

export default {
  async fetch({ url }: { url: string }): Promise<Response> {
    const [, action = '', name = ''] = new URL(url).pathname.split('/');
    try {
      return Response.json((await ACTIONS[action]!(name)) ?? null);
    } catch (error) {
      return new Response(String(error), { status: 500 });
    }
  },
};
