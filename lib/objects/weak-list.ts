/** Objects that can be listed, in the order that they came, and are not kept alive by it. */
export class WeakList<T extends object> {
  readonly #references: Set<WeakRef<T>> = new Set();
  readonly #finalizer: FinalizationRegistry<WeakRef<T>> = new FinalizationRegistry((reference) =>
    this.#references.delete(reference),
  );

  add(item: T): void {
    const reference = new WeakRef(item);
    this.#references.add(reference);
    this.#finalizer.register(item, reference);
  }

  list(): T[] {
    return [...this.#references].flatMap((reference) => reference.deref() ?? []);
  }
}
