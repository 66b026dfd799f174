import { kindOf } from '../../data/classify';
import { NULL_OBJECT, OBJECT } from '../../data/kinds';
import { isObject, namesOf } from '../../data/properties';

/** By its members, since a polyfill's or an older runtime's has neither the class nor its tag. */
export const isSignal = (value: unknown): value is AbortSignal =>
  isObject(value) &&
  'addEventListener' in value &&
  'removeEventListener' in value &&
  typeof (value as Partial<AbortSignal>).aborted === 'boolean';

export const abortError = (message: string = 'This operation was aborted'): Error =>
  Object.assign(new Error(message), { name: 'AbortError' });

/** For the signals that have no `reason`, as React Native's have not. */
const reasons = /* @__PURE__ */ new WeakMap<AbortSignal, unknown>();

/** Why a signal has aborted. It is the same each time, and never `undefined`. */
export function reasonOf(signal: AbortSignal): Error {
  if (signal.reason !== undefined) return signal.reason as Error;
  if (!reasons.has(signal)) reasons.set(signal, abortError());
  return reasons.get(signal) as Error;
}

/** Aborts so that `reasonOf` gives the reason, even where the controller drops it. */
export function abortWith(controller: AbortController, reason: unknown): void {
  if (!controller.signal.aborted) reasons.set(controller.signal, reason);
  controller.abort(reason);
}

/** Whether a value is a plain object whose `signal` is a signal, or is there and `undefined`. */
function hasSignalProperty(value: unknown): value is { signal: AbortSignal | undefined } {
  if (!isObject(value) || !('signal' in value)) return false;
  const kind = kindOf(value);
  const isPlain = kind === OBJECT || kind === NULL_OBJECT;
  return isPlain && (value.signal === undefined || isSignal(value.signal));
}

const signalOf = (argument: unknown): AbortSignal | undefined =>
  isSignal(argument) ? argument : hasSignalProperty(argument) ? argument.signal : undefined;

const copyOf = <T extends object>(object: T): T =>
  Object.setPrototypeOf({ ...object }, Object.getPrototypeOf(object) as object | null) as T;

/** The signals that are arguments, or the `signal` of a plain object that is one. */
export const signalsIn = (args: readonly unknown[]): AbortSignal[] =>
  args.some(isObject) ? args.map(signalOf).filter((signal) => signal !== undefined) : [];

/** The arguments with this signal in the place of each of theirs. They are left unchanged. */
export const withSignal = (args: readonly unknown[], signal: AbortSignal): unknown[] =>
  args.map((argument) => {
    if (!signalOf(argument)) return argument;
    return isSignal(argument) ? signal : Object.assign(copyOf(argument as object), { signal });
  });

const holdsNoData = (argument: unknown): boolean =>
  argument === undefined ||
  isSignal(argument) ||
  (hasSignalProperty(argument) && namesOf(argument).every((name) => name === 'signal'));

function withoutSignal(argument: unknown): unknown {
  if (!hasSignalProperty(argument)) return isSignal(argument) ? undefined : argument;
  const copy: { signal?: unknown } = copyOf(argument);
  delete copy.signal;
  return copy;
}

/** What the arguments say apart from their signals. Only places at the end are dropped. */
export function withoutSignals(args: readonly unknown[]): readonly unknown[] {
  if (args.at(-1) !== undefined && !args.some(isObject)) return args;
  let { length } = args;
  while (length > 0 && holdsNoData(args[length - 1])) length--;
  return args.slice(0, length).map(withoutSignal);
}

/** Whether an error is that of the option `timeout`. */
export const isTimeout = (error: unknown): boolean =>
  (error as { code?: unknown } | null | undefined)?.code === 'TIMEOUT';
