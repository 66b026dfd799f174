import type { Name } from './properties';

/** Up to here, an insertion sort beats the set-up of the built-in one. */
const FEW = 12;

/** Orders symbols of one description, which have nothing else to be sorted by. */
const ranks = new WeakMap<WeakKey, number>();
let lastRank = 0;

function rankOf(symbol: symbol): number {
  // A registered symbol cannot be held weakly, and is the only one of its description.
  if (Symbol.keyFor(symbol) !== undefined) return 0;
  if (!ranks.has(symbol)) ranks.set(symbol, ++lastRank);
  return ranks.get(symbol)!;
}

function precedes(first: Name, second: Name): boolean {
  if (typeof first === 'string') return typeof second !== 'string' || first < second;
  if (typeof second === 'string') return false;
  const [left, right] = [String(first), String(second)];
  return left === right ? rankOf(first) < rankOf(second) : left < right;
}

/** Puts property names, in place, in an order that does not depend on how they were added. */
export function sortNames(names: Name[]): void {
  if (names.length > FEW) {
    names.sort((first, second) => (precedes(first, second) ? -1 : 1));
    return;
  }
  for (let sorted = 1; sorted < names.length; sorted++) {
    const name = names[sorted]!;
    let index = sorted;
    for (; index > 0 && precedes(name, names[index - 1]!); index--)
      names[index] = names[index - 1]!;
    names[index] = name;
  }
}
