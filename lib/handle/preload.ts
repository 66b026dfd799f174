import { checkArgument, checkOptions, COUNT, FUNCTION, LIST, withMethod } from '../check';
import { isThenable } from '../core/awaitable';
import type { Awaitable } from '../core/awaitable';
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
  const { engine } = binding.current();
  const lists = Array.from(
    checkArgument('The calls', argLists, withMethod(Symbol.iterator, 'an array of argument lists')),
    (args) => checkArgument('The arguments', args, LIST),
  );

  const results = [...lists] as unknown[];
  let started = 0;
  let done = 0;

  function record(index: number, result: unknown): void {
    results[index] = result;
    done++;
    try {
      onProgress?.(done, lists.length);
    } catch (error) {
      engine.report(error, 'listener');
    }
  }

  /** Makes calls until one is pending, and returns a promise of that one's end. */
  function advance(): PromiseLike<void> | undefined {
    while (started < lists.length) {
      const index = started++;
      const result = binding.call.apply(receiver, lists[index]!);
      if (binding.settings.awaitResult && isThenable(result)) return result.then((value) => record(index, value));
      record(index, result);
    }
    return undefined;
  }

  async function work(first?: PromiseLike<void>): Promise<void> {
    try {
      for (let step = first ?? advance(); step; step = advance()) await step;
    } catch (error) {
      started = lists.length;
      throw error;
    }
  }

  const first = advance();
  if (!first) return engine.returnsPromises ? Promise.resolve(results) : results;
  const workers = [work(first)];
  while (workers.length < concurrency && started < lists.length) workers.push(work());
  return Promise.all(workers).then(() => results);
}
