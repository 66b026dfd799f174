import { checkArgument, withMethod } from '../check';
import type { Stats } from '../calls/counters';
import { bindingOf, isHandle } from '../handle/attach';
import type { DumpOptions, LoadOptions } from '../handle/snapshot/snapshot';
import { checkVersion } from '../version';
import type { Versioned } from '../version';

/** A memoized function, or a collection of them. */
export interface SnapshotTarget {
  dump: (options?: DumpOptions) => object;
  load: (snapshot: unknown, options?: LoadOptions) => number | PromiseLike<number>;
  stats: () => Stats;
}

/** What is known of a target beside its public methods, at the moment that it is asked. */
export interface Internals {
  /** Changes whenever the entries in memory do. */
  readonly revision: number;
  readonly hasStore: boolean;
  /** Throws if `dump` would refuse a collection's present members, which this keeps alive. */
  readonly checkNames?: () => void;
  readonly warn: (error: unknown) => void;
}

const COLLECTION_INTERNALS = Symbol.for('memofold.internals');

export function checkTarget(target: SnapshotTarget): void {
  if (isHandle(target)) return;
  const rule = withMethod(COLLECTION_INTERNALS, 'a memoized function or a collection');
  checkArgument('The target', target, rule);
}

export function internalsOf(target: SnapshotTarget): Internals {
  checkTarget(target);
  const binding = bindingOf(target);
  if (!binding) {
    const collection = target as unknown as Record<symbol, () => Internals & Versioned>;
    return checkVersion('The collection', collection[COLLECTION_INTERNALS]!());
  }
  const { monitor, settings } = binding;
  return {
    revision: monitor.revision,
    hasStore: settings.hasStore,
    warn: (error) => monitor.warn(error, 'snapshot'),
  };
}
