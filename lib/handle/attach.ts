import type { Binding } from './binding';
import type { Memoized } from './handle';
import { createMethods } from './methods';
import type { Method } from './settings';

/** Registered, so that the ESM and the CommonJS build can read each other's handles. */
const BINDING = Symbol.for('memofold.binding');

/**
 * Makes a handle of a function that calls through `binding`: gives it the original's name, length
 * and properties, and the methods.
 */
export function attachMethods(
  call: Method,
  binding: Binding,
  receiver?: unknown,
): Memoized<Method> {
  const { fn } = binding.settings;
  return Object.defineProperties(Object.assign(call, fn, createMethods(binding, receiver)), {
    name: { value: fn.name },
    length: { value: fn.length },
    [BINDING]: { value: binding },
  });
}

/** What lies behind a handle, for the parts of the library that are given one. */
export const bindingOf = (handle: unknown): Binding | undefined =>
  (handle as { [BINDING]?: Binding } | null | undefined)?.[BINDING];
