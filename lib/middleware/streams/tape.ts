import type { Feed, Step } from './reader';

/** How a stream ends for a reader: whole, or with an error. */
export type Ending = { readonly error: unknown } | 'whole';

/** The chunks of a live stream, which any number of cursors read, each at its own pace. */
export class Tape {
  /** All the chunks, until `drained` has let some go. */
  chunks: unknown[] = [];
  /** How many chunks have been let go. */
  offset: number = 0;
  ending: Ending | undefined;
  readonly #cursors: Set<Cursor> = new Set();
  /** While `drained` is pending: the cursors that it waits for. */
  #behind: Set<Cursor> | undefined;
  #onDrained: (() => void) | undefined;

  get length(): number {
    return this.offset + this.chunks.length;
  }

  /** A cursor at the first chunk, which must still be there. */
  open(): Cursor {
    const cursor = new Cursor(this);
    this.#cursors.add(cursor);
    return cursor;
  }

  push(chunk: unknown): void {
    this.chunks.push(chunk);
    for (const cursor of this.#cursors) cursor.flush();
  }

  end(ending: Ending): void {
    this.ending ??= ending;
    for (const cursor of this.#cursors) cursor.flush();
  }

  /** Waits until every cursor has read all that there is, and lets that go. */
  async drained(): Promise<void> {
    this.#behind = new Set([...this.#cursors].filter(({ position }) => position < this.length));
    if (this.#behind.size > 0) await new Promise<void>((resolve) => (this.#onDrained = resolve));
    this.offset = this.length;
    this.chunks = [];
  }

  noteCaughtUp(cursor: Cursor): void {
    if (this.#behind?.delete(cursor) && this.#behind.size === 0) this.#onDrained!();
  }

  remove(cursor: Cursor): void {
    this.#cursors.delete(cursor);
    this.noteCaughtUp(cursor);
  }
}

/** One reader's place on a tape. */
export class Cursor implements Feed {
  position: number = 0;
  readonly #tape: Tape;
  /** The reads that have no chunk yet, in order. */
  readonly #reads: { resolve: (step: Step) => void; reject: (error: unknown) => void }[] = [];
  /** Set once it reads no more of the tape. */
  #ending: Ending | undefined;

  constructor(tape: Tape) {
    this.#tape = tape;
  }

  next(): Promise<Step> {
    return new Promise((resolve, reject) => {
      this.#reads.push({ resolve, reject });
      this.flush();
    });
  }

  /** Ends this cursor alone, whatever it has yet to read. */
  close(ending: Ending = 'whole'): void {
    this.#ending ??= ending;
    this.#tape.remove(this);
    this.flush();
  }

  /** Answers the reads that can be answered. */
  flush(): void {
    const tape = this.#tape;
    while (this.#reads.length > 0) {
      if (!this.#ending && this.position < tape.length) {
        const value = tape.chunks[this.position++ - tape.offset];
        this.#reads.shift()!.resolve({ done: false, value });
        if (this.position === tape.length) tape.noteCaughtUp(this);
        continue;
      }
      const ending = this.#ending ?? tape.ending;
      if (!ending) return;
      const read = this.#reads.shift()!;
      // As a generator does, it throws once and is then done.
      this.#ending = 'whole';
      if (ending === 'whole') read.resolve({ done: true, value: undefined });
      else read.reject(ending.error);
    }
  }
}
