import { checkArgument, checkOptions, COUNT, FUNCTION, LIST, withMethod } from '../check';
import { isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import type { Binding } from './binding';

/** The options of `preload`. */
export interface PreloadOptions {
  /** How many calls of an async function are pending at once. @default Infinity */
  concurrency?: number | undefined;
  /** Called after each result, with how many there are and how many there will be. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

/** Makes each call. The first failure is the outcome, and no further call starts after it. */
export function preload(
  binding: Binding,
  receiver: unknown,
  argLists: Iterable<unknown[]>,
  options: PreloadOptions = {},
): Awaitable<unknown[]> {
  const { concurrency = Infinity, onProgress } = checkOptions('preload()', options, {
    concurrency: COUNT,
    onProgress: FUNCTION,
  });
  const instance = binding.current();
  const lists = Array.from(
    checkArgument('The calls', argLists, withMethod(Symbol.iterator, 'an array of argument lists')),
    (args) => checkArgument('The arguments', args, LIST),
  );

  const results: unknown[] = [...lists];
  // Every worker takes from this one iterator.
  const remaining = lists.entries();
  let done = 0;

  function record(index: number, result: unknown): void {
    results[index] = result;
    done++;
    try {
      onProgress?.(done, results.length);
    } catch (error) {
      binding.monitor.report(error, 'listener');
    }
  }

  /** Makes calls until one is pending, and returns a promise of that one's end. */
  function advance(): PromiseLike<void> | undefined {
    for (const [index, args] of remaining) {
      const result = binding.call.apply(receiver, args);
      if (binding.settings.awaitResult && isThenable(result))
        return result.then((value) => record(index, value));
      record(index, result);
    }
    return undefined;
  }

  async function work(first?: PromiseLike<void>): Promise<void> {
    try {
      for (let step = first ?? advance(); step; step = advance()) await step;
    } catch (error) {
      lists.length = 0;
      throw error;
    }
  }

  const first = advance();
  if (!first) return instance.view.returnsPromises ? Promise.resolve(results) : results;
  const workers = [work(first)];
  while (workers.length < concurrency && workers.length < lists.length) workers.push(work());
  return Promise.all(workers).then(() => results);
}
