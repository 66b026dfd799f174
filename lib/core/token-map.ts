import { IntegerMap } from './integer-map';

/** Items by their `key`, which is one token. Each of its two maps is made when first needed. */
export class TokenMap<T extends { readonly key: unknown }> {
  #integers: IntegerMap<T> | undefined;
  #others: Map<unknown, T> | undefined;

  get(token: unknown): T | undefined {
    return typeof token === 'number' ? this.#integers?.get(token) : this.#others?.get(token);
  }

  set(item: T): void {
    const token = item.key;
    if (typeof token === 'number') (this.#integers ??= new IntegerMap()).set(token, item);
    else (this.#others ??= new Map<unknown, T>()).set(token, item);
  }

  /** The token must be present. */
  delete(token: unknown): void {
    if (typeof token === 'number') this.#integers!.delete(token);
    else this.#others!.delete(token);
  }

  /** Its item, if it has exactly one. */
  only(): T | undefined {
    const integers = this.#integers;
    const others = this.#others;
    if ((integers?.size ?? 0) + (others?.size ?? 0) !== 1) return undefined;
    return integers?.values()[0] ?? [...others!.values()][0];
  }
}
