import type { Kind } from './kinds';

export type Name = string | symbol;

export type Properties = Record<Name, unknown>;

/** Immer's draft of a Map or a Set is no proxy but a subclass, which keeps its workings here. */
export const DRAFT: unique symbol = Symbol.for('immer-state');

export const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null;

/** The own enumerable keys that a kind's state and items leave over: strings, then symbols. */
export function namesOf(value: object, kind?: Kind): Name[] {
  const names: Name[] = kind?.names ? kind.names(value) : Object.keys(value);
  const symbols = Object.getOwnPropertySymbols(value);
  if (symbols.length === 0) return names;
  for (const symbol of symbols) {
    const isEnumerable = Object.getOwnPropertyDescriptor(value, symbol)!.enumerable;
    if (isEnumerable && symbol !== DRAFT && !kind?.isInternal?.(symbol)) names.push(symbol);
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
