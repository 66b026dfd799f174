const MIN_BITS = 2;

/** 2³² over the golden ratio. It spreads runs of integers with almost no collisions. */
const GOLDEN = 0x9e3779b9 | 0;

/** Chance alone does not put an item this far from its slot in a table that is half empty. */
const LONGEST_PROBE = 128;

const randomInt = (): number => (Math.random() * 2 ** 32) | 0;

const emptySlots = <T>(bits: number): (T | undefined)[] =>
  new Array<T | undefined>(2 ** bits).fill(undefined);

/**
 * Items by their `key`, which is one token. Integers have a table of their own, with open
 * addressing: it is faster and smaller than a Map, whose integer hash also takes no seed.
 */
export class TokenMap<T extends { readonly key: unknown }> {
  #others: Map<unknown, T> | undefined;
  #slots: (T | undefined)[] = emptySlots(MIN_BITS);
  #integers: number = 0;
  #shift: number = 32 - MIN_BITS;
  #seed: number = randomInt();
  #multiplier: number = GOLDEN;

  get size(): number {
    return this.#integers + (this.#others?.size ?? 0);
  }

  get(token: unknown): T | undefined {
    return typeof token === 'number' ? this.#slots[this.#slotOf(token)] : this.#others?.get(token);
  }

  set(item: T): void {
    const token = item.key;
    if (typeof token !== 'number') {
      (this.#others ??= new Map<unknown, T>()).set(token, item);
      return;
    }
    const slots = this.#slots;
    const slot = this.#slotOf(token);
    if (slots[slot] === undefined) this.#integers++;
    slots[slot] = item;

    if (this.#integers * 2 > slots.length) this.#rebuild(-1);
    else if (((slot - this.#homeOf(token)) & (slots.length - 1)) > LONGEST_PROBE) {
      // These keys defeat the hash, by design or by bad luck, so it is drawn again.
      this.#seed = randomInt();
      this.#multiplier = randomInt() | 1;
      this.#rebuild(0);
    }
  }

  /** The token must be present. */
  delete(token: unknown): void {
    if (typeof token !== 'number') {
      this.#others!.delete(token);
      return;
    }
    // A look-up stops at a gap, so each later item that probed past this one moves back into it.
    const slots = this.#slots;
    const mask = slots.length - 1;
    let gap = this.#slotOf(token);
    for (let slot = (gap + 1) & mask; slots[slot] !== undefined; slot = (slot + 1) & mask) {
      const item = slots[slot]!;
      if (((slot - this.#homeOf(item.key as number)) & mask) >= ((slot - gap) & mask)) {
        slots[gap] = item;
        gap = slot;
      }
    }
    slots[gap] = undefined;
    if (--this.#integers * 16 < slots.length && this.#shift < 32 - MIN_BITS) this.#rebuild(1);
  }

  /** The item of a map that holds just one. */
  only(): T {
    return this.#slots.find(Boolean) ?? this.#others!.values().next().value!;
  }

  #homeOf(integer: number): number {
    return Math.imul(integer ^ this.#seed, this.#multiplier) >>> this.#shift;
  }

  /** The slot that holds an integer, or the empty one where it would go. */
  #slotOf(integer: number): number {
    const slots = this.#slots;
    let slot = this.#homeOf(integer);
    for (let item = slots[slot]; item !== undefined && item.key !== integer; item = slots[slot]) {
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
