import { settled } from '../../support/calls';

/** Lets a store in memory finish its round trips, each of which takes a turn of the loop. */
export async function quiet(): Promise<void> {
  for (let turn = 0; turn < 12; turn++) await settled();
}

/** A source that sends only what the test tells it to. */
export class Tap<Chunk = string> {
  readonly stream: ReadableStream<Chunk>;
  isCancelled = false;
  #controller!: ReadableStreamDefaultController<Chunk>;

  constructor(readonly args: unknown[] = []) {
    this.stream = new ReadableStream({
      start: (controller) => void (this.#controller = controller),
      cancel: () => void (this.isCancelled = true),
    });
  }

  async send(...chunks: Chunk[]): Promise<void> {
    for (const chunk of chunks) if (!this.isCancelled) this.#controller.enqueue(chunk);
    await quiet();
  }

  async end(...chunks: Chunk[]): Promise<void> {
    await this.send(...chunks);
    if (!this.isCancelled) this.#controller.close();
    await quiet();
  }

  async fail(error: unknown): Promise<void> {
    this.#controller.error(error);
    await quiet();
  }
}

/** A function of each kind, whose runs each read a new tap. */
export function tapped<Chunk = string>() {
  const taps: Tap<Chunk>[] = [];
  const open = (args: unknown[]) => taps[taps.push(new Tap<Chunk>(args)) - 1]!.stream;
  return {
    taps,
    promising: async (...args: unknown[]) => open(args),
    async *generator(...args: unknown[]) {
      yield* open(args);
    },
  };
}

type Given<Chunk> = AsyncIterable<Chunk> | Promise<AsyncIterable<Chunk>>;

export async function all<Chunk>(stream: Given<Chunk>): Promise<Chunk[]> {
  const chunks: Chunk[] = [];
  for await (const chunk of await stream) chunks.push(chunk);
  return chunks;
}

export interface Reading<Chunk> {
  chunks: Chunk[];
  /** `'done'`, or the error. */
  end?: unknown;
  leave(): Promise<void>;
}

/** Reads in the background, so that a test can see how far a reader has come. */
export function reading<Chunk>(stream: Given<Chunk>): Reading<Chunk> {
  const opening = Promise.resolve(stream).then((opened) => opened[Symbol.asyncIterator]());
  const state: Reading<Chunk> = {
    chunks: [],
    async leave() {
      await (
        await opening
      ).return!();
      await quiet();
    },
  };
  async function read(): Promise<void> {
    const iterator = await opening;
    for (let step = await iterator.next(); !step.done; step = await iterator.next())
      state.chunks.push(step.value);
  }
  read().then(
    () => (state.end = 'done'),
    (error: unknown) => (state.end = error),
  );
  return state;
}

export const seen = ({ chunks, end }: Reading<unknown>) => [chunks.join(''), end];
