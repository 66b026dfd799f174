import { checkArgument, withMethod } from '../check';
import { ignore, isThenable } from '../core/awaitable';
import { MemoizeError } from '../errors';
import { bindingOf } from '../handle/attach';
import type { DumpOptions, LoadOptions } from '../handle/snapshot';
import { step } from './file/procedure';
import type { Procedure } from './file/procedure';

/** A memoized function, or a collection of them. */
export interface SnapshotTarget {
  dump: (options?: DumpOptions) => object;
  load: (snapshot: unknown, options?: LoadOptions) => number | PromiseLike<number>;
}

/** What `persist` needs of a target beside its public methods. */
export interface Internals {
  /** Changes whenever the entries in memory do. */
  readonly revision: number;
  readonly warn: (error: unknown) => void;
}

const TARGET = 'a memoized function or a collection';

export function checkTarget(target: SnapshotTarget): void {
  checkArgument('The target', target, withMethod('dump', TARGET));
  checkArgument('The target', target, withMethod('load', TARGET));
}

export function internalsOf(target: SnapshotTarget): Internals {
  const monitor = bindingOf(target)?.monitor;
  if (monitor) {
    return { revision: monitor.revision, warn: (error) => monitor.warn(error, 'snapshot') };
  }
  const method = Symbol.for('memofold.internals');
  checkArgument('The target', target, withMethod(method, TARGET));
  return (target as unknown as Record<symbol, () => Internals>)[method]!();
}

/** Asked ahead of a blocking load, which could not take back what it had begun on a store. */
export function hasStore(target: SnapshotTarget): boolean {
  const handles = bindingOf(target) ? [target] : (target as Members).handles?.();
  return !!handles?.some((handle) => bindingOf(handle)?.settings.hasStore);
}

type Members = { handles?: () => unknown[] };

export function refuseBlocking(): never {
  const message =
    'A store answers with promises, which the sync forms cannot wait for. ' +
    'Use `await saveSnapshot()` and `await loadSnapshot()`.';
  throw new MemoizeError('UNSUPPORTED', message);
}

/** The answer of `dump` or `load`, which is a promise where there is a store. */
export const answerOf = <T>(answer: T | PromiseLike<T>): Procedure<T> =>
  step(
    () => {
      if (!isThenable(answer)) return answer;
      answer.then(ignore, ignore);
      return refuseBlocking();
    },
    () => answer,
  );
