import { emptySlots, GOLDEN, randomInt } from './hashing';

const MIN_BITS = 2;

/** Chance alone does not put an item this far from its slot in a table that is half empty. */
const LONGEST_PROBE = 128;

/** A collision costs a hit more than all the rest, so a table is kept sparse while that is cheap. */
const capacityOf = (slots: number): number => slots / (slots > 32 && slots <= 2 ** 14 ? 8 : 2);

/**
 * Items by their `key`, a 32-bit integer, with open addressing. It is faster and smaller than a
 * Map, whose integer hash also takes no seed.
 */
export class IntegerMap<T extends { readonly key: unknown }> {
  size: number = 0;
  #slots: (T | undefined)[] = emptySlots(MIN_BITS);
  #shift: number = 32 - MIN_BITS;
  #seed: number = randomInt();
  #multiplier: number = GOLDEN;

  get(key: number): T | undefined {
    const item = this.#slots[this.#homeOf(key)];
    return item === undefined || item.key === key ? item : this.#slots[this.#slotOf(key)];
  }

  set(key: number, item: T): void {
    const slots = this.#slots;
    const slot = this.#slotOf(key);
    if (slots[slot] === undefined) this.size++;
    slots[slot] = item;

    if (this.size > capacityOf(slots.length)) this.#rebuild(-1);
    else if (((slot - this.#homeOf(key)) & (slots.length - 1)) > LONGEST_PROBE) {
      // These keys defeat the hash, by design or by bad luck, so it is drawn again.
      this.#seed = randomInt();
      this.#multiplier = randomInt() | 1;
      this.#rebuild(0);
    }
  }

  /** The key must be present. */
  delete(key: number): void {
    // A look-up stops at a gap, so each later item that probed past this one moves back into it.
    const slots = this.#slots;
    const mask = slots.length - 1;
    let gap = this.#slotOf(key);
    for (let slot = (gap + 1) & mask; slots[slot] !== undefined; slot = (slot + 1) & mask) {
      const item = slots[slot]!;
      if (((slot - this.#homeOf(item.key as number)) & mask) >= ((slot - gap) & mask)) {
        slots[gap] = item;
        gap = slot;
      }
    }
    slots[gap] = undefined;
    if (--this.size * 32 < slots.length && this.#shift < 32 - MIN_BITS) this.#rebuild(1);
  }

  values(): T[] {
    return this.#slots.filter((item) => item !== undefined);
  }

  #homeOf(key: number): number {
    return Math.imul(key ^ this.#seed, this.#multiplier) >>> this.#shift;
  }

  /** The slot that holds a key, or the empty one where it would go. */
  #slotOf(key: number): number {
    const slots = this.#slots;
    let slot = this.#homeOf(key);
    for (let item = slots[slot]; item !== undefined && item.key !== key; item = slots[slot]) {
      slot = (slot + 1) & (slots.length - 1);
    }
    return slot;
  }

  #rebuild(shiftChange: number): void {
    const items = this.#slots;
    this.#shift += shiftChange;
    this.#slots = emptySlots(32 - this.#shift);
    for (const item of items) if (item) this.#slots[this.#slotOf(item.key as number)] = item;
  }
}
