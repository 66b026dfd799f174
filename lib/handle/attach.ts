import { imitate } from '../calls/original';
import type { Method } from '../calls/original';
import { checkVersion } from '../version';
import type { Binding } from './binding';
import { Methods } from './methods';
import type { Memoized } from './types/handle';

/** Registered, so that the ESM and the CommonJS build can read each other's handles. */
const BINDING = Symbol.for('memofold.binding');

/** With a store each of these gives a promise, also where it fails or knows the answer at once. */
const TOUCHING_A_STORE = [
  'reset',
  'delete',
  'resetWhere',
  'resetTag',
  'warm',
  'preload',
  'refresh',
  'touch',
  'has',
  'peek',
  'inspect',
  'entries',
  'prune',
  'dump',
  'load',
] as const;

/** Makes a handle of a function that calls through `binding`. */
export function attachMethods(
  call: Method,
  binding: Binding,
  receiver?: unknown,
): Memoized<Method> {
  Object.defineProperty(call, BINDING, { value: binding });
  const handle = imitate(call, binding.settings.fn) as Method & Record<keyof Methods, unknown>;
  const methods = new Methods(binding, receiver);
  // One by one: after a loop or `Object.assign`, V8 would keep them in a large hash table.
  handle.reset = methods.reset.bind(methods);
  handle.delete = methods.delete.bind(methods);
  handle.resetWhere = methods.resetWhere.bind(methods);
  handle.resetTag = methods.resetTag.bind(methods);
  handle.warm = methods.warm.bind(methods);
  handle.preload = methods.preload.bind(methods);
  handle.refresh = methods.refresh.bind(methods);
  handle.touch = methods.touch.bind(methods);
  handle.has = methods.has.bind(methods);
  handle.peek = methods.peek.bind(methods);
  handle.inspect = methods.inspect.bind(methods);
  handle.entries = methods.entries.bind(methods);
  handle.prune = methods.prune.bind(methods);
  handle.dump = methods.dump.bind(methods);
  handle.load = methods.load.bind(methods);
  handle.stats = methods.stats.bind(methods);
  handle.resetStats = methods.resetStats.bind(methods);
  handle.on = methods.on.bind(methods);
  handle.off = methods.off.bind(methods);
  if (binding.settings.hasStore) {
    for (const name of TOUCHING_A_STORE) {
      const method = handle[name] as Method;
      handle[name] = async (...args: unknown[]) => await method(...args);
    }
  }
  return handle as Memoized<Method>;
}

const bindingIn = (value: unknown): Binding | undefined =>
  (value as { [BINDING]?: Binding } | null | undefined)?.[BINDING];

/** Whether a value is a handle, of any version of the package. */
export const isHandle = (value: unknown): boolean => bindingIn(value) !== undefined;

/** What lies behind a handle, for the parts of the library that are given one. */
export function bindingOf(handle: unknown): Binding | undefined {
  const binding = bindingIn(handle);
  return binding && checkVersion('The memoized function', binding);
}
