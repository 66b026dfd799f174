import { attachMethods } from '../../handle/attach';
import type { Binding } from '../../handle/binding';
import type { Memoized } from '../../handle/types/handle';
import type { Method } from '../../calls/original';

/** A binding, with the collections' listeners that are on its monitor. */
export interface MemoBinding extends Binding {
  /** For each listener, the function that removes it. */
  subscriptions?: Map<object, () => void>;
}

/** A member of a collection: a memoized function, one object's method, or a named cache. */
export interface Memo {
  readonly kind: 'function' | 'instance' | 'cache';
  readonly name: string;
  readonly binding: MemoBinding;
  readonly group?: string | undefined;
  /** The named cache that holds its entries. */
  readonly cache?: Memo | undefined;
  /** For a method's cache: the method. */
  readonly definition?: { readonly isUndone: boolean };
  /** The `this` of its handle. */
  readonly receiver?: unknown;
  /** Made when it is first asked for: most instances never need one. */
  handle?: Memoized<Method>;
}

export function handleOf(memo: Memo): Memoized<Method> {
  const { binding, receiver, name } = memo;
  return (memo.handle ??= Object.defineProperty(
    attachMethods((...args) => binding.call.apply(receiver, args), binding, receiver),
    'name',
    { value: name },
  ));
}

/** Leaves out each function whose named cache is in the list too, so no entry is visited twice. */
export function withoutOverlap(memos: readonly Memo[]): Memo[] {
  const caches = new Set(memos.filter(({ kind }) => kind === 'cache'));
  return memos.filter(({ cache }) => !cache || !caches.has(cache));
}

/** Sorts members by a label, and leaves out those that have none. */
export function groupBy(
  memos: readonly Memo[],
  labelOf: (memo: Memo) => string | undefined,
): Map<string, Memo[]> {
  const groups = new Map<string, Memo[]>();
  for (const memo of memos) {
    const label = labelOf(memo);
    if (label === undefined) continue;
    if (!groups.get(label)?.push(memo)) groups.set(label, [memo]);
  }
  return groups;
}
