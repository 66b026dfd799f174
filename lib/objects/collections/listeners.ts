import type { CacheEvent, EventType } from '../../core/events/types';
import { listenTo } from '../../handle/binding';
import type { Memo, MemoBinding } from './memo';

/** The functions of a named cache share its monitor, which a listener must be put on only once. */
const emitterOf = (memo: Memo): MemoBinding => (memo.cache ?? memo).binding;

/** A collection's listeners. Each is put on every member, so an event without one costs nothing. */
export class Listeners {
  readonly #memos: () => Memo[];
  /** For each listener, the function that puts it on a member. */
  readonly #subscribers: Set<(memo: Memo) => void> = new Set();

  constructor(memos: () => Memo[]) {
    this.#memos = memos;
  }

  listen(type: EventType | '*', listener: (event: CacheEvent) => unknown): () => void {
    // A named cache can outlive the member that led to it. The listener can then no longer be
    // taken off that cache, so it checks that it is still wanted.
    const hear = (event: CacheEvent): unknown =>
      this.#subscribers.has(subscribe) && listener(event);

    // Each member keeps its own subscriptions. A WeakMap of members would not do: its table stays
    // as large as the most members that were ever alive at once.
    function subscribe(memo: Memo): void {
      const emitter = emitterOf(memo);
      const subscriptions = (emitter.subscriptions ??= new Map());
      if (!subscriptions.has(hear)) subscriptions.set(hear, listenTo(emitter, type, hear));
    }

    this.#memos().forEach(subscribe);
    this.#subscribers.add(subscribe);
    return () => {
      this.#subscribers.delete(subscribe);
      for (const { subscriptions } of this.#memos().map(emitterOf)) {
        subscriptions?.get(hear)?.();
        subscriptions?.delete(hear);
      }
    };
  }

  /** Puts every listener on a new member. */
  subscribeTo(memo: Memo): void {
    for (const subscribe of this.#subscribers) subscribe(memo);
  }
}
