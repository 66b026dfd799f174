import { ignore } from '../../calls/awaitable';
import { flavourOf } from '../../check';
import { deepCopy } from '../../data/copy';
import { isObject } from '../../data/properties';
import { reasonOf } from '../source/signals';

export type Step = IteratorResult<unknown, undefined>;

/** One caller's chunks, from a live run or from an entry. */
export interface Feed {
  next(): Promise<Step>;
  /** The caller wants no more. */
  close(): void;
}

const isBytes = (chunk: unknown): boolean =>
  isObject(chunk) && (ArrayBuffer.isView(chunk) || flavourOf(chunk) === 'ArrayBuffer');

/** A reader may overwrite or transfer the bytes that it gets, so it gets its own. */
export const withOwnBytes = (chunk: unknown): unknown => (isBytes(chunk) ? deepCopy(chunk) : chunk);

export function replay(chunks: readonly unknown[]): Feed {
  let position = 0;
  return {
    next: () =>
      Promise.resolve(
        position < chunks.length
          ? { done: false, value: withOwnBytes(chunks[position++]) }
          : { done: true, value: undefined },
      ),
    close() {
      position = Infinity;
    },
  };
}

/** The feed of a stream that is this caller's alone. */
export function feedOf(stream: AsyncIterable<unknown>): Feed {
  const iterator = stream[Symbol.asyncIterator]();
  return {
    next: () => iterator.next() as Promise<Step>,
    close: () => void Promise.resolve(iterator.return?.()).catch(ignore),
  };
}

const failing = (error: unknown): Feed => {
  let reads = 0;
  return {
    next: () => (reads++ === 0 ? Promise.reject(error as Error) : replay([]).next()),
    close: () => void reads++,
  };
};

/**
 * The async iterator that a caller holds. Nothing in the cache refers to it, so the collector can
 * tell when the caller has dropped it.
 */
export class Reader implements AsyncIterableIterator<unknown> {
  #feed: Feed | undefined;
  /** Fulfilled once there is a feed. */
  readonly #opening: Promise<void> | undefined;
  readonly #signals: readonly AbortSignal[];
  readonly #onLeave: () => void;

  /** @param onLeave must settle a feed that is still a promise */
  constructor(feed: Feed | Promise<Feed>, signals: readonly AbortSignal[], onLeave: () => void) {
    this.#signals = signals;
    this.#onLeave = onLeave;
    if (!(feed instanceof Promise)) this.#feed = feed;
    else {
      const open = (opened: Feed): void =>
        void (this.#feed ? opened.close() : (this.#feed = opened));
      this.#opening = feed.then(open, (error) => open(failing(error)));
    }
  }

  next(): Promise<Step> {
    if (!this.#feed) return this.#opening!.then(() => this.next());
    // `abortable` hears a signal only while the run is pending, and a reader may outlast that.
    const aborted = this.#signals.length > 0 && this.#signals.find((signal) => signal.aborted);
    if (!aborted) return this.#feed.next();
    void this.return();
    return Promise.reject(reasonOf(aborted));
  }

  return(): Promise<Step> {
    this.#feed?.close();
    this.#feed = replay([]);
    this.#onLeave();
    return this.#feed.next();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
