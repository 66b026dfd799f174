// Results that do not do for a second caller what they did for the first. No test runs a getter of
// data: each such result has its members from its class, whereas data has them as its own.

/** A `Response` or a `Request`, a web or Node stream, an iterator, or an async iterable. */
export function canBeReadOnce(result: object): boolean {
  try {
    const type = Object.getPrototypeOf(result) as object;
    return (
      Symbol.asyncIterator in result ||
      (Symbol.iterator in result && 'next' in result) ||
      'bodyUsed' in type ||
      'getReader' in type ||
      'unpipe' in type
    );
  } catch {
    return false;
  }
}

/**
 * An RxJS Observable that surely starts anew for each subscriber. A Subject does not. Nor may one
 * that `pipe` has made, which has a `source`: nothing shows whether it ends in `shareReplay`.
 */
export function isColdObservable(result: object): boolean {
  try {
    const type = Object.getPrototypeOf(result) as object;
    const isObservable = 'subscribe' in type && 'pipe' in type;
    return isObservable && !('next' in type) && !(result as { source?: unknown }).source;
  } catch {
    return false;
  }
}

/** The name of a method that has been put on a promise, such as ky's `json`. */
export function ownMethodOf(promise: PromiseLike<unknown>): string | undefined {
  try {
    if (Object.prototype.toString.call(promise) !== '[object Promise]') return undefined;
    return Object.keys(promise).find(
      (name) =>
        !(name in Promise.prototype) &&
        typeof Object.getOwnPropertyDescriptor(promise, name)!.value === 'function',
    );
  } catch {
    return undefined;
  }
}
