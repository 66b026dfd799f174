/** 2³² over the golden ratio. It spreads runs of integers with almost no collisions. */
export const GOLDEN = 0x9e3779b9 | 0;

export const randomInt = (): number => (Math.random() * 2 ** 32) | 0;

export const emptySlots = <T>(bits: number): (T | undefined)[] =>
  new Array<T | undefined>(2 ** bits).fill(undefined);
