import { standIn } from './cache-key';
import { kindOf } from './classify';
import type { Kind, State } from './kinds';
import { isObject, namesOf } from './properties';
import type { Name, Properties } from './properties';

/** Two parts that lie at the same place in two values. */
interface Pair {
  readonly left: unknown;
  readonly right: unknown;
  readonly step?: Name | number;
  readonly parent?: Pair;
}

/** Stands for a part that only the other value has, which differs even from `undefined`. */
const ABSENT = /* @__PURE__ */ Symbol();

/**
 * The path of the first difference between two results, or nothing if they are equal. It works from
 * a list, so any depth and any cycle will do.
 *
 * Unlike keys, results are made anew by each run. So two instances of one class are compared by
 * their properties, and any two functions are equal.
 */
export function firstDifference(
  left: unknown,
  right: unknown,
  kinds: readonly Kind[] | undefined,
): unknown[] | undefined {
  const compared = new Map<object, Set<object>>();
  const pairs: Pair[] = [{ left, right }];
  for (let pair = pairs.pop(); pair; pair = pairs.pop()) {
    const { left, right } = pair;
    if (Object.is(left, right)) continue;
    if (typeof left === 'function' && typeof right === 'function') continue;
    if (!isObject(left) || !isObject(right)) return pathOf(pair);
    if (compared.get(left)?.has(right)) continue;
    compared.set(left, (compared.get(left) ?? new Set<object>()).add(right));

    const parts = partsOf(standIn(left), standIn(right), pair, kinds);
    if (!parts) return pathOf(pair);
    for (const part of parts.reverse()) pairs.push(part);
  }
  return undefined;
}

/** Nothing where the two differ as wholes. */
function partsOf(
  left: object,
  right: object,
  parent: Pair,
  kinds: readonly Kind[] | undefined,
): Pair[] | undefined {
  const kind = kindOf(left, kinds);
  if (kind !== kindOf(right, kinds)) return undefined;
  if (!kind && Object.getPrototypeOf(left) !== Object.getPrototypeOf(right)) return undefined;
  if (kind?.stateOf) {
    const states = [kind.stateOf(left), kind.stateOf(right)];
    // A kind of the user's gives any data, whose parts have no path in the value.
    if (kind.is) return firstDifference(states[0], states[1], kinds) ? undefined : [];
    if (!sameState(states[0] as State, states[1] as State)) return undefined;
  }

  const parts: Pair[] = [];
  const [leftItems = [], rightItems = []] = [left, right].map((side) => kind?.itemsOf?.(side));
  // A Map's keys are data, so its entries are named by their positions.
  const itemsAStep = kind?.name === 'Map' ? 2 : 1;
  for (let index = 0; index < Math.max(leftItems.length, rightItems.length); index++) {
    const step = Math.floor(index / itemsAStep);
    parts.push({ left: partAt(leftItems, index), right: partAt(rightItems, index), step, parent });
  }
  // Runtimes keep their own workings on promises and the like, under symbols.
  const names = [left, right].flatMap((side) => (kind ? namesOf(side, kind) : Object.keys(side)));
  if (!kind && 'stack' in left) names.push('message');
  for (const step of new Set(names)) {
    parts.push({ left: partAt(left, step), right: partAt(right, step), step, parent });
  }
  return parts;
}

const partAt = (whole: object, step: Name | number): unknown =>
  Object.hasOwn(whole, step) ? (whole as Properties)[step] : ABSENT;

const sameState = (left: State, right: State): boolean =>
  isObject(left) && isObject(right)
    ? left.length === right.length && left.every((byte, index) => byte === right[index])
    : Object.is(left, right);

function pathOf(last: Pair): unknown[] {
  const steps: unknown[] = [];
  for (let pair = last; pair.parent; pair = pair.parent) steps.push(pair.step);
  return steps.reverse();
}
