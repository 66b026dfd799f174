import { ignore, isThenable } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import type { Cache } from '../../core/layer';
import { deepCopy } from '../../data/copy';
import { estimateBytes } from '../../data/size';
import { MemoizeError } from '../../errors';
import { unlessEarlier } from '../early';
import { abortError, reasonOf, signalsIn } from '../source/signals';
import { Live } from './caller';
import type { Caller, JoinedRun } from './caller';
import { withOwnBytes } from './reader';
import type { Step } from './reader';
import type { Recording } from './recording';
import { sourceOf } from './source';
import type { Source } from './source';
import { Tape } from './tape';
import type { Ending } from './tape';

/** What the runs of one cache have in common. */
export interface RunSettings {
  readonly cache: Cache;
  readonly maxBytes: number;
  /** Whether callers have their iterators already, so that they need nothing before a chunk. */
  readonly isGenerator: boolean;
  /** The errors of runs that did not fail, but have no result for those who only waited. */
  readonly unshared: WeakSet<object>;
}

/** One reading of a source. A middleware that retries makes several in a run. */
interface Take {
  readonly tape: Tape;
  source?: Source;
  /** Whether callers can begin to read it. */
  hasBegun?: boolean;
  /** Set when the source is read no more. Readers hear of it when the run is over. */
  ending?: Ending;
  /** Rejects the step `compute`, even while the source is stuck. */
  interrupt?: (error: unknown) => void;
}

/** A run of a streamed function: it reads the source ahead, and lets its callers read along. */
export class Run implements JoinedRun {
  isOver: boolean = false;
  readonly #call: Call;
  readonly #settings: RunSettings;
  readonly #callers: Set<Caller> = new Set();
  #take: Take | undefined;
  /** Whether it is worth finishing with no caller. */
  #isWanted: boolean;
  /** Set once no other caller may have its result. */
  #isPrivate: boolean = false;
  #tooLarge: MemoizeError | undefined;
  /** Set once every caller has left. */
  #abandonment: Error | undefined;

  constructor(call: Call, settings: RunSettings) {
    this.#call = call;
    this.#settings = settings;
    this.#isWanted = call.cause !== 'miss';
  }

  add(caller: Caller): void {
    if (caller.isAnswered || this.#abandonment || this.#isPrivate) return;
    if (this.#tooLarge) return caller.startOver();
    caller.run = this;
    this.#callers.add(caller);
    if (this.#take?.hasBegun) this.#admit(caller, this.#take);
  }

  release(caller: Caller): void {
    this.#isWanted = true;
    this.remove(caller);
  }

  remove(caller: Caller): void {
    if (this.#callers.delete(caller)) this.#abandonIfUnread();
  }

  /** The step `compute`. It settles when the source ends. */
  record(compute: () => unknown): Promise<Recording> {
    if (this.#abandonment) throw this.#abandonment;
    this.#publish();
    // On a store, the starter has had time to change its arguments.
    if (this.#call.revoked && !this.#call.matchesKey()) this.#makePrivate();
    const stream = compute();
    const take: Take = (this.#take = { tape: new Tape() });
    return unlessEarlier(this.#read(stream, take), ({ reject }) => {
      take.interrupt = reject;
      return ignore;
    });
  }

  /**
   * Readers reach the end only now, when the result is stored or the failed run is forgotten. So a
   * call that follows a loop finds the cache as one that follows an `await` does.
   */
  finish(failure?: { readonly error: unknown }): void {
    this.isOver = true;
    // Readers have had their answers, so no layer is to make their calls again.
    for (const { cursor, call } of this.#callers) if (failure && cursor) call!.leave(failure.error);
    this.#publish(failure);
    this.#callers.clear();
  }

  async #read(stream: unknown, take: Take): Promise<Recording> {
    try {
      // A generator begins within its call, before the caller can change the arguments.
      take.source = sourceOf(isThenable(stream) ? await stream : stream);
      if (take.ending) cancel(take);
      else await this.#readAhead(take.source, take);
    } catch (error) {
      this.#stop(take, error);
    }
    const ending = (take.ending ??= 'whole');
    if (ending !== 'whole') throw ending.error;
    if (this.#tooLarge) throw this.#tooLarge;
    return { chunks: take.tape.chunks, ...take.source!.head };
  }

  async #readAhead(source: Source, take: Take): Promise<void> {
    const { cache, maxBytes, isGenerator } = this.#settings;
    if (!isGenerator) this.#begin(take);
    for (let bytes = 0; !take.ending;) {
      const { done, value } = await source.read();
      if (done || take.ending) break;
      // The source is ahead of its readers, and may reuse its buffer or go on changing an object.
      const chunk = deepCopy(value, undefined, cache.kinds);
      take.tape.push(chunk);
      if (!take.hasBegun) this.#begin(take);
      if (!this.#tooLarge && (bytes += estimateBytes([chunk], cache.kinds)) > maxBytes)
        this.#overflow();
      if (this.#tooLarge) await take.tape.drained();
    }
    // A source that is aborted may end quietly, as if it were whole.
    const aborted = signalsIn(this.#call.args).find((signal) => signal.aborted);
    if (aborted) throw reasonOf(aborted);
  }

  /** Until now a failure is like any function's, for `staleIfError` or `retryWaiters` to act on. */
  #begin(take: Take): void {
    take.hasBegun = true;
    for (const caller of this.#callers) this.#admit(caller, take);
  }

  #admit(caller: Caller, { tape, source }: Take): void {
    if (caller.isAnswered) return;
    const { cache } = this.#settings;
    const { head, cookies } = source!;
    const cursor = tape.open();
    const delivered = (chunk: unknown): unknown =>
      cache.traits.copies
        ? (cache.layer.deliver({ chunks: [chunk], ...head }) as Recording).chunks[0]
        : chunk;
    const own = (step: Step): Step =>
      step.done ? step : { done: false, value: withOwnBytes(delivered(step.value)) };
    const feed = { next: () => cursor.next().then(own), close: () => cursor.close() };
    caller.admit(cursor, new Live(feed, head, caller.call === this.#call ? cookies : []));
  }

  #makePrivate(): void {
    this.#isPrivate = true;
    for (const caller of this.#callers) {
      if (caller.call === this.#call) continue;
      this.#callers.delete(caller);
      caller.run = undefined;
    }
  }

  #overflow(): void {
    const { cache, maxBytes, unshared } = this.#settings;
    const { key, revoked, outcome } = this.#call;
    this.#tooLarge = new MemoizeError(
      'STREAM_TOO_LARGE',
      `A stream is past its \`maxBytes\` of ${maxBytes}, so it is neither stored nor joined. ` +
        'To keep such streams, give streamed() a higher `maxBytes`.',
    );
    unshared.add(this.#tooLarge);
    cache.revoke(this.#call);
    cache.tell(this.#tooLarge, 'middleware', key, true);
    // The run goes on, perhaps for ever. A reset removes the value that it has outdated, and ends
    // its lease, for which other processes would wait in vain.
    if (outcome && !revoked) {
      const dropped = Promise.resolve(cache.layer.drop({ type: 'call', key }));
      cache.layer.background(dropped.catch((error) => cache.warn(error, 'store', key)));
    }
    this.#abandonIfUnread();
  }

  #abandonIfUnread(): void {
    if (this.#callers.size > 0 || this.isOver || this.#take?.ending) return;
    if (this.#isWanted && !this.#tooLarge) return;
    const { cache, unshared } = this.#settings;
    this.#abandonment = abortError('Every caller has left the stream.');
    unshared.add(this.#abandonment);
    cache.revoke(this.#call);
    const isUnread = this.#tooLarge && this.#call.cause !== 'miss';
    if (this.#take) this.#stop(this.#take, isUnread ? this.#tooLarge : this.#abandonment);
  }

  #stop(take: Take, error: unknown): void {
    if (take.ending) return;
    take.ending = { error };
    take.interrupt?.(error);
    cancel(take);
  }

  /** Tells the readers of the latest take how it has ended, and first stops it if it has not. */
  #publish(failure?: { readonly error: unknown }): void {
    const take = this.#take;
    if (!take) return;
    if (!take.ending)
      this.#stop(
        take,
        failure ? failure.error : abortError('A middleware has dropped the stream.'),
      );
    take.tape.end(take.ending!);
  }
}

/** Nobody is left to hear of a source that fails to close. */
function cancel({ source, ending }: Take): void {
  const reason = typeof ending === 'object' ? ending.error : undefined;
  new Promise((resolve) => resolve(source?.cancel(reason))).catch(ignore);
}
