import { isThenable } from '../../calls/awaitable';
import { flavourOf } from '../../check';
import { isObject } from '../../data/properties';

const keyErrors = /* @__PURE__ */ new WeakSet<object>();

/**
 * Whether the function of `batched` gave this error for one key, rather than failing as a whole.
 *
 * @example
 * memoize(batched(usersByIds), { use: [cacheErrors((error) => (isKeyError(error) ? Infinity : 0))] });
 */
export const isKeyError = (error: unknown): boolean => keyErrors.has(error as object);

function failKey(error: unknown): never {
  if (isObject(error)) keyErrors.add(error);
  throw error;
}

/** A batch may fail with what was one key's error in another batch. */
export function failBatch(error: unknown): never {
  keyErrors.delete(error as object);
  throw error;
}

/** A key's value, or a promise of it. An error of any realm, given or promised, is thrown instead. */
export function valueOf(result: unknown): unknown {
  if (!isObject(result)) return result;
  if (result instanceof Error || ('stack' in result && flavourOf(result) === 'Error'))
    failKey(result);
  return isThenable(result) ? Promise.resolve(result).then(valueOf, failKey) : result;
}
