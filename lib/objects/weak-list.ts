import { finalizer, weakly } from '../weak';
import type { Weak } from '../weak';

/** Objects that can be listed, in the order that they came, and are not kept alive by it. */
export class WeakList<T extends object> {
  readonly #references: Set<Weak<T>> = new Set();
  readonly #finalizer: FinalizationRegistry<Weak<T>> | undefined = finalizer((reference) =>
    this.#references.delete(reference),
  );
  /** With no finalizer, the list is swept each time that it has doubled. */
  #sweepsAt: number = 0;

  add(item: T): void {
    const reference = weakly(item);
    this.#references.add(reference);
    if (this.#finalizer) this.#finalizer.register(item, reference);
    else if (this.#references.size > this.#sweepsAt) this.#sweep();
  }

  list(): T[] {
    return [...this.#references].flatMap((reference) => reference.deref() ?? []);
  }

  #sweep(): void {
    for (const reference of this.#references)
      if (!reference.deref()) this.#references.delete(reference);
    this.#sweepsAt = this.#references.size * 2;
  }
}
