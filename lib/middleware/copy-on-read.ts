import { CALLBACK, check } from '../check';
import { identified } from './identified';
import type { Middleware } from '../core/layer';
import { deepCopy } from '../data/copy';
import { classNameOf, MemoizeError } from '../errors';

/**
 * Gives every caller its own copy of the value. The default copies the by-value kinds deeply, and
 * passes other class instances by reference, which it reports once.
 *
 * @example
 * memoize(loadConfig, { use: [copyOnRead()] });
 */
export function copyOnRead<Value = unknown>(copy?: (value: Value) => Value): Middleware<Value> {
  if (copy !== undefined) check('`copyOnRead`', copy, CALLBACK);

  const middleware: Middleware = (next, cache) => {
    if (copy) return { deliver: (value) => copy(next.deliver(value) as Value) };

    let hasTold = false;
    function onShared(object: object): void {
      if (hasTold) return;
      hasTold = true;
      cache.tell(
        new MemoizeError(
          'UNCOPYABLE',
          `Callers share an instance of ${classNameOf(object)}. Give \`copyOnRead\` a function that can copy it.`,
        ),
        'copy',
        undefined,
        true,
      );
    }

    return {
      deliver: (value) => deepCopy(next.deliver(value), onShared, cache.kinds),
      admit(entry, args) {
        if (!next.admit(entry, args)) return false;
        // The function, or whoever warmed the entry, may still hold the original.
        if (args) entry.hold(deepCopy(entry.value, onShared, cache.kinds), entry.isAsync);
        return true;
      },
    };
  };
  return identified('copyOnRead', middleware, { copies: true });
}
