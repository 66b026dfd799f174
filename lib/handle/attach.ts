import { asHandle } from '../calls/original';
import type { Binding } from './binding';
import type { Memoized } from './types/handle';
import { createMethods } from './methods';
import type { Method } from '../calls/original';

/** Registered, so that the ESM and the CommonJS build can read each other's handles. */
const BINDING = Symbol.for('memofold.binding');

/** Makes a handle of a function that calls through `binding`. */
export function attachMethods(
  call: Method,
  binding: Binding,
  receiver?: unknown,
): Memoized<Method> {
  Object.defineProperty(call, BINDING, { value: binding });
  return asHandle(call, binding.settings.fn, createMethods(binding, receiver)) as Memoized<Method>;
}

/** What lies behind a handle, for the parts of the library that are given one. */
export const bindingOf = (handle: unknown): Binding | undefined =>
  (handle as { [BINDING]?: Binding } | null | undefined)?.[BINDING];
