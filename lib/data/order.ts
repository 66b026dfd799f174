import type { Name } from './properties';

/** Up to here, an insertion sort beats the set-up of the built-in one. */
const FEW = 12;

/** Numbers for the symbols that have met another of the same description in one object. */
const ranks = new WeakMap<symbol, number>();
let lastRank = 0;

/** What cannot be held weakly gets 0: a registered symbol, and in older browsers every symbol. */
function rankOf(symbol: symbol): number {
  if (Symbol.keyFor(symbol) !== undefined) return 0;
  try {
    if (!ranks.has(symbol)) ranks.set(symbol, ++lastRank);
    return ranks.get(symbol)!;
  } catch {
    return 0;
  }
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
