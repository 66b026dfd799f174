import mitt from 'mitt';
import type { Emitter } from 'mitt';
import { isThenable } from '../../calls/awaitable';
import { Counters } from '../../calls/counters';
import { Reporter } from '../../calls/faults';
import { MemoizeError } from '../../errors';
import type { CacheEvent, EventType } from './types';

/** After this many rounds of listeners causing events, they are taken to be in a loop. */
const MAX_ROUNDS = 10_000;

/** What a function tells the outside: events, counters and faults. Its scoped caches share one. */
export class Monitor extends Reporter {
  listenerTotal: number = 0;
  /** How many of them hear hits. A hit is too quick to prepare an event for nobody. */
  hitListeners: number = 0;
  /**
   * Events wait while this is above 0. Whoever raises it lowers it in a `finally`, and then calls
   * `flushEvents`. It is no pair of methods: on a full stack the second call could fail, and hold for ever.
   */
  holdCount: number = 0;
  /** The changes to the entries that the counters do not show. */
  private uncountedChanges: number = 0;
  private emitter: Emitter<Record<EventType, () => CacheEvent>> | undefined;
  private waitingEvents: (() => void)[] | undefined;
  /** With `onError: 'throw'`: a listener's fault, kept until the other listeners have run. */
  private unthrown: { error: unknown } | undefined;

  /** Goes up with every change to the entries, and never back. */
  get revision(): number {
    const { stores, evictions, expirations } = this.counters;
    return this.uncountedChanges + stores + evictions + expirations;
  }

  /** Notes a change to an entry that is no event. */
  noteChange(): void {
    this.uncountedChanges++;
  }

  resetCounters(): void {
    this.uncountedChanges = this.revision;
    Object.assign(this.counters, new Counters());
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
        if (this.onError === 'throw' && !this.unthrown) this.unthrown = { error };
        else this.warn(error, 'listener', event.key);
      }
    };
    emitter.on(type as '*', handler);
    const hearsHits = type === 'hit' || type === '*';
    this.listenerTotal++;
    if (hearsHits) this.hitListeners++;
    return () => {
      emitter.off(type as '*', handler);
      this.listenerTotal--;
      if (hearsHits) this.hitListeners--;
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
}
