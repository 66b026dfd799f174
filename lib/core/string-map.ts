import { emptySlots, GOLDEN, randomInt } from './hashing';

/** A smaller Map is quick as it is, and the shortcuts of a larger one would outgrow the CPU's cache. */
const FEWEST = 16;
const MOST = 8192;

/** How many characters find a shortcut. */
const TAIL = 5;

/**
 * Items by their `key`, a string. A Map holds them all. In front of it lie shortcuts, found by the
 * last few characters, which is where most keys differ: they spare a hit the Map's chains, and a
 * newly built string its hashing. Keys that end alike lose only their shortcuts.
 */
export class StringMap<T extends { readonly key: unknown }> {
  readonly #items: Map<string, T> = new Map();
  readonly #seed: number = randomInt();
  #shortcuts: (T | undefined)[] | undefined;
  #shift: number = 0;
  /** The size for which the shortcuts were last laid out. */
  #laidOutAt: number = FEWEST / 2;

  get(key: string): T | undefined {
    const item = this.#shortcuts?.[this.#slotOf(key)];
    return item !== undefined && item.key === key ? item : this.#items.get(key);
  }

  /** The key must be absent. */
  set(key: string, item: T): void {
    if (this.#items.set(key, item).size > 2 * this.#laidOutAt) this.#layOut();
    // The first to come keeps a slot, so keys that pass through do not displace those that stay.
    else if (this.#shortcuts) this.#shortcuts[this.#slotOf(key)] ??= item;
  }

  delete(key: string): void {
    this.#items.delete(key);
    if (this.#items.size < this.#laidOutAt / 4) this.#layOut();
    else if (this.#shortcuts) {
      const slot = this.#slotOf(key);
      if (this.#shortcuts[slot]?.key === key) this.#shortcuts[slot] = undefined;
    }
  }

  #slotOf(key: string): number {
    let hash = this.#seed ^ key.length;
    for (let at = Math.max(0, key.length - TAIL); at < key.length; at++) {
      hash = Math.imul(hash ^ key.charCodeAt(at), GOLDEN);
    }
    return hash >>> this.#shift;
  }

  #layOut(): void {
    const { size } = this.#items;
    this.#laidOutAt = Math.max(size, FEWEST / 2);
    this.#shortcuts = undefined;
    if (size < FEWEST || size > MOST) return;
    // Eight to sixteen slots an item.
    this.#shift = Math.clz32(size) - 3;
    const shortcuts = emptySlots<T>(32 - this.#shift);
    for (const [key, item] of this.#items) shortcuts[this.#slotOf(key)] = item;
    // A shortcut that leads elsewhere costs a look-up time, so most keys must have their own.
    if (shortcuts.filter(Boolean).length > size * 0.75) this.#shortcuts = shortcuts;
  }
}
