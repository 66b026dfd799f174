import type { Fn } from '../libraries';

/** Distinct for every index, scattered, and small enough for the engine not to box it. */
const scattered = (index: number): number => Math.imul(index + 1, 0x9e3779b1) & 0x3fffffff;

/** A cheap function of an integer that counts its runs. */
export function countedFunction(): { fn: Fn; runs: number } {
  const counted = { fn: (id: number) => (counted.runs++, id | 1), runs: 0 };
  return counted;
}

/** Calls a memoized `countedFunction` with the same `count` integers each time. */
export function callEach(memoized: Fn, count: number): void {
  for (let index = 0; index < count; index++) {
    const id = scattered(index);
    if (memoized(id) !== (id | 1)) throw new Error('A result was wrong.');
  }
}
