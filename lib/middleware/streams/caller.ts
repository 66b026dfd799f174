import type { Call } from '../../core/call';
import { unlessEarlier } from '../early';
import type { Early } from '../early';
import { abortError } from '../source/signals';
import { replay } from './reader';
import type { Feed } from './reader';
import type { Head } from './recording';
import type { Cursor } from './tape';

/** What a caller gets of a run that is still going. */
export class Live {
  constructor(
    readonly feed: Feed,
    readonly head?: Head,
    readonly cookies: readonly string[] = [],
  ) {}
}

/** A run, as its callers see it. */
export interface JoinedRun {
  readonly isOver: boolean;
  /** For a caller who has given it up. With the last one, the source is cancelled. */
  remove(caller: Caller): void;
  /** For a caller who needs it no more, but leaves it to fill the cache. */
  release(caller: Caller): void;
}

/** One call of a streamed function, from when it is made until it reads no more. */
export class Caller {
  /** Set unless a fresh entry answers. */
  call: Call | undefined;
  /** The run that it is sure to get the result of. */
  run: JoinedRun | undefined;
  /** Set once it reads a run live. */
  cursor: Cursor | undefined;
  #early: Early<unknown> | undefined;
  /** A run can let it in while its call is still being made, ahead of `wait`. */
  #answer: unknown;
  #isAnswered: boolean = false;

  get isAnswered(): boolean {
    return this.#isAnswered;
  }

  /**
   * What the caller gets: the answer of the other layers, unless a run lets it in earlier. Their
   * answer stays pending until the run ends, so that they count and time the whole of it.
   * @param isUnshared whether an error says only that a run was of no use to this caller
   */
  wait(answer: Promise<unknown>, isUnshared: (error: unknown) => boolean): Promise<unknown> {
    const heard = answer.then(
      (value) => {
        // A layer has given an older value, and the run goes on without this caller.
        if (!this.cursor) this.run?.release(this);
        return value;
      },
      (error: unknown) => {
        if (!this.#isAnswered && !this.run && isUnshared(error)) return this.#callAgain();
        // A run that has ended tells its readers by itself, after their chunks.
        if (!this.run?.isOver) this.cursor?.close({ error });
        this.run?.remove(this);
        throw error;
      },
    );
    return unlessEarlier(heard, (early) => {
      this.#early = early;
      if (this.#isAnswered) early.resolve(this.#answer);
      return () => void (this.#isAnswered = true);
    });
  }

  admit(cursor: Cursor, live: Live): void {
    this.cursor = cursor;
    this.#answerWith(live);
  }

  /** For a caller who comes to a run whose first chunks are gone. */
  startOver(): void {
    this.#answerWith(Promise.resolve().then(() => this.#callAgain()));
  }

  /** The caller has cancelled, or has left its loop. */
  leave(): void {
    if (!this.#isAnswered) this.#answerWith(new Live(replay([])));
    this.cursor?.close();
    this.call?.leave(abortError('The caller has left the stream.'));
    this.run?.remove(this);
  }

  /** The caller holds its stream no more, and must not set the pace of the others. */
  forget(): void {
    this.cursor?.close();
    this.run?.release(this);
  }

  #answerWith(answer: unknown): void {
    this.#isAnswered = true;
    this.#answer = answer;
    this.#early?.resolve(answer);
  }

  #callAgain(): unknown {
    const { callee, receiver, args } = this.call!;
    return callee.memoized.apply(receiver, args as unknown[]);
  }
}
