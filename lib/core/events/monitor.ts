import mitt from 'mitt';
import type { Emitter } from 'mitt';
import { MemoizeError, messageOf } from '../../errors';
import { isThenable } from '../awaitable';
import { Counters } from './counters';
import type { CacheEvent, EventType, FaultSource, OnError } from './types';

/** After this many rounds of listeners causing events, they are taken to be in a loop. */
const MAX_ROUNDS = 10_000;

/** Messages can hold users' data, so the causes that have been warned of need a bound. */
const MAX_WARNINGS = 100;

const causeOf = (error: unknown): string =>
  error instanceof MemoizeError ? error.code : messageOf(error);

/** What a function tells the outside: events, counters and faults. Its scoped caches share one. */
export class Monitor {
  counters: Counters = new Counters();
  /** Goes up with every change to the entries, and never back. */
  revision: number = 0;
  /** The one thing that a hit has to check. */
  listenerTotal: number = 0;
  /**
   * Events wait while this is above 0. Whoever raises it lowers it in a `finally`, and then calls
   * `flushEvents`. It is no pair of methods: on a full stack the second call could fail, and hold for ever.
   */
  holdCount: number = 0;
  declare readonly name: string;
  declare private readonly errorHandler: OnError | undefined;
  private emitter: Emitter<Record<EventType, () => CacheEvent>> | undefined;
  private waitingEvents: (() => void)[] | undefined;
  /** With `onError: 'throw'`: a listener's fault, kept until the other listeners have run. */
  private unthrown: { error: unknown } | undefined;
  declare private warnedCauses: Set<string> | undefined;

  /** @param warned the causes that have been warned of, where other monitors share them */
  constructor(name: string, onError: OnError | undefined, warned?: Set<string>) {
    this.name = name;
    this.errorHandler = onError;
    this.warnedCauses = warned;
  }

  /** Returns the function that removes the listener, which must be called at most once. */
  listen(type: EventType | '*', listener: (event: CacheEvent) => unknown): () => void {
    const emitter = (this.emitter ??= mitt());
    // mitt gives a wildcard handler the type first, and lets one throw skip the other handlers.
    const handler = (first: unknown, second?: unknown): void => {
      const event = ((second ?? first) as () => CacheEvent)();
      try {
        const result = listener(event);
        if (isThenable(result))
          result.then(null, (error) => this.warn(error, 'listener', event.key));
      } catch (error) {
        if (this.errorHandler === 'throw' && !this.unthrown) this.unthrown = { error };
        else this.warn(error, 'listener', event.key);
      }
    };
    emitter.on(type as '*', handler);
    this.listenerTotal++;
    return () => {
      emitter.off(type as '*', handler);
      this.listenerTotal--;
    };
  }

  /**
   * A change is told only once it is whole, and in the order of the changes: no listener meets a
   * half-done eviction, or hears that a value left before it hears that the value was stored.
   * @param event builds the event when it is first asked for, and then gives the same one
   */
  publish(type: EventType, event: () => CacheEvent, observe?: () => void): void {
    const send = (): void => {
      observe?.();
      this.emitter?.emit(type, event);
    };
    this.holdCount++;
    try {
      if (type === 'hit' || type === 'miss') send();
      else (this.waitingEvents ??= []).push(send);
    } finally {
      this.holdCount--;
      this.flushEvents();
    }
  }

  /** Sends the events that wait, unless they are held. */
  flushEvents(): void {
    if (this.holdCount === 0 && (this.waitingEvents || this.unthrown)) this.drainEvents();
  }

  private drainEvents(): void {
    this.holdCount++;
    try {
      for (let round = 0; this.waitingEvents; round++) {
        const sends = this.waitingEvents;
        this.waitingEvents = undefined;
        if (round < MAX_ROUNDS) for (const send of sends) send();
        else {
          this.warn(
            new MemoizeError('LISTENER_LOOP', 'A listener causes its own event. Guard its calls.'),
            'listener',
          );
          this.waitingEvents = undefined;
        }
      }
    } finally {
      this.holdCount--;
    }
    const unthrown = this.unthrown;
    this.unthrown = undefined;
    if (unthrown) this.report(unthrown.error, 'listener');
  }

  /** Counts and reports a fault that has a caller, to whom `onError: 'throw'` throws it. */
  report(error: unknown, source: FaultSource, key?: unknown[]): void {
    if (this.errorHandler !== 'throw') return this.warn(error, source, key);
    this.counters.errors++;
    throw error;
  }

  /** Counts and reports a fault that has no caller. Never throws. */
  warn(error: unknown, source: FaultSource, key?: unknown[]): void {
    this.counters.errors++;
    this.tell(error, source, key);
  }

  /** Reports without counting; with `once`, only the first error of a cause. Never throws. */
  tell(error: unknown, source: FaultSource, key?: unknown[], once?: boolean): void {
    if (once && !this.isNewCause(causeOf(error))) return;
    const onError = this.errorHandler;
    if (typeof onError !== 'function') return this.logOnce(error, source);
    try {
      const result = onError(error, { source, name: this.name, key });
      if (isThenable(result)) result.then(null, (error) => this.logOnce(error, 'onError'));
    } catch (error) {
      this.logOnce(error, 'onError');
    }
  }

  private logOnce(error: unknown, source: FaultSource): void {
    if (this.isNewCause(source + causeOf(error)))
      console.warn(`memofold: ${this.name || 'anonymous'} (${source}): ${messageOf(error)}`);
  }

  private isNewCause(cause: string): boolean {
    const warned = (this.warnedCauses ??= new Set());
    return warned.size < MAX_WARNINGS && !warned.has(cause) && !!warned.add(cause);
  }
}
