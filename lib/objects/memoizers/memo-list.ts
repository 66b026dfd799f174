import { Listeners } from '../collections/listeners';
import type { Memo } from '../collections/memo';
import { WeakList } from '../weak-list';

/** What one memoizer and its descendants have made. A parent does not hold its children. */
export class MemoList {
  readonly listeners: Listeners = new Listeners(() => this.list());
  isEnabled: boolean = true;
  readonly #parent: MemoList | undefined;
  readonly #memos: WeakList<Memo> = new WeakList();

  constructor(parent: MemoList | undefined) {
    this.#parent = parent;
  }

  /** Whether this memoizer or an ancestor is disabled. */
  get isBypassed(): boolean {
    return !this.isEnabled || (this.#parent !== undefined && this.#parent.isBypassed);
  }

  /** The list is weak: the memo stays on it only while something else holds it. */
  add(memo: Memo): void {
    this.#memos.add(memo);
    this.listeners.subscribeTo(memo);
    this.#parent?.add(memo);
  }

  list(): Memo[] {
    return this.#memos.list().filter(({ definition }) => !definition?.isUndone);
  }
}
