import type { CacheEvent, EventType } from '../../core/events';
import type { Monitor } from '../../core/monitor';
import type { Memo } from './memo';

/** A collection's listeners. Each is put on every member, so an unheard event still costs nothing. */
export class Audience {
  readonly #memos: () => Memo[];
  readonly #joiners: Set<(memo: Memo) => void> = new Set();

  constructor(memos: () => Memo[]) {
    this.#memos = memos;
  }

  listen(type: EventType | '*', listener: (event: CacheEvent) => unknown): () => void {
    // By monitor, so that a named cache is heard once however many functions it has.
    const stops = new WeakMap<Monitor, () => void>();
    // A named cache can outlive the member that led to it, and is then out of reach of `stops`.
    const hear = (event: CacheEvent): unknown => this.#joiners.has(join) && listener(event);
    const join = ({ binding: { monitor } }: Memo): void => {
      if (!stops.has(monitor)) stops.set(monitor, monitor.listen(type, hear));
    };
    this.#memos().forEach(join);
    this.#joiners.add(join);
    return () => {
      this.#joiners.delete(join);
      for (const { binding } of this.#memos()) stops.get(binding.monitor)?.();
    };
  }

  /** Lets the listeners hear a new member. */
  welcome(memo: Memo): void {
    for (const join of this.#joiners) join(memo);
  }
}
