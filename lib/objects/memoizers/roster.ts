import { Audience } from '../collections/audience';
import type { Memo } from '../collections/memo';
import { WeakBag } from '../weak-bag';

/** What one memoizer and its descendants have made. A parent does not hold its children. */
export class Roster {
  readonly audience: Audience = new Audience(() => this.list());
  isEnabled: boolean = true;
  readonly #parent: Roster | undefined;
  readonly #memos: WeakBag<Memo> = new WeakBag();

  constructor(parent: Roster | undefined) {
    this.#parent = parent;
  }

  /** Whether this memoizer or an ancestor is disabled. */
  get bypasses(): boolean {
    return !this.isEnabled || (this.#parent !== undefined && this.#parent.bypasses);
  }

  /** The memo stays only while something else holds it. */
  add(memo: Memo): void {
    this.#memos.add(memo);
    this.audience.welcome(memo);
    this.#parent?.add(memo);
  }

  list(): Memo[] {
    return this.#memos.list().filter(({ member }) => !member?.isUndone);
  }
}
