import type { Kind } from './kinds';

export type Name = string | symbol;

export type Properties = Record<Name, unknown>;

export const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null;

/** The own enumerable keys that a kind's state and items leave over: strings, then symbols. */
export function namesOf(value: object, kind?: Kind): Name[] {
  const names: Name[] = kind?.names ? kind.names(value) : Object.keys(value);
  const symbols = Object.getOwnPropertySymbols(value);
  for (let index = 0; index < symbols.length; index++) {
    const symbol = symbols[index]!;
    const isEnumerable = Object.prototype.propertyIsEnumerable.call(value, symbol);
    if (isEnumerable && !kind?.isInternal?.(symbol)) names.push(symbol);
  }
  return names;
}

/** Adds an own property, without running an inherited setter such as `__proto__`. */
export function setProperty(target: object, name: Name, value: unknown): void {
  if (name in target) {
    const attributes = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(target, name, attributes);
  } else {
    (target as Properties)[name] = value;
  }
}
