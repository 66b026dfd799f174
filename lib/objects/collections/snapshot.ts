import { checkOptions, DURATION } from '../../check';
import { after } from '../../calls/awaitable';
import type { Awaitable } from '../../calls/awaitable';
import { MemoizeError, messageOf, show } from '../../errors';
import { dump, prepareLoad, SERIALIZER } from '../../handle/snapshot/snapshot';
import type { DumpOptions, LoadOptions } from '../../handle/snapshot/snapshot';
import {
  checkHeader,
  checkSnapshot,
  FORMAT,
  refuseSnapshot,
  VERSION,
} from '../../handle/snapshot/format';
import { applyToAll, sum } from './apply-to-all';
import { groupBy } from './memo';
import type { Memo } from './memo';
import type { CollectionSnapshot } from './types';

/** A snapshot is matched to its function by name alone, so the name must be unique. */
function checkUnique(name: string, named: readonly Memo[]): void {
  if (named.length < 2) return;
  const message =
    `${named.length} members of the collection are named ${show(name)}, ` +
    'so a snapshot cannot tell them apart. Give each its own `name`.';
  throw new MemoizeError('SNAPSHOT_NAME', message);
}

export function checkNames(memos: readonly Memo[]): void {
  const byName = groupBy(memos, (memo) => memo.name);
  if (byName.has('')) {
    const message =
      'A member of the collection is an anonymous function, whose entries any other could load. ' +
      'Give it a `name`.';
    throw new MemoizeError('SNAPSHOT_NAME', message);
  }
  for (const [name, named] of byName) checkUnique(name, named);
}

export function dumpAll(
  memos: readonly Memo[],
  options: DumpOptions = {},
): Awaitable<CollectionSnapshot> {
  checkOptions('dump()', options, { serializer: SERIALIZER });
  checkNames(memos);
  const snapshots = applyToAll(memos, ({ name, binding }) =>
    after(dump(binding.settings, binding.current().view, options), (own) => ({ ...own, name })),
  );
  return after(snapshots, (entries) => ({
    format: FORMAT,
    version: VERSION,
    collection: true,
    entries,
  }));
}

export function loadAll(
  memos: readonly Memo[],
  data: unknown,
  options: LoadOptions = {},
): Awaitable<number> {
  checkOptions('load()', options, { serializer: SERIALIZER, ttl: DURATION });
  const { collection, entries } = checkHeader(data);
  if (collection !== true) {
    const message =
      "The snapshot is of one function, not of a collection. Give it to that function's load().";
    throw new MemoizeError('SNAPSHOT_INVALID', message);
  }
  if (!Array.isArray(entries)) refuseSnapshot(`entries must be an array, but is ${show(entries)}`);

  const byName = groupBy(memos, (memo) => memo.name);
  const seen = new Set<string>();
  const steps = new Map<Memo, () => Awaitable<number>>();

  function prepare(snapshot: unknown): void {
    const { name } = checkSnapshot(snapshot);
    if (!name) refuseSnapshot('it has no name');
    if (seen.has(name)) refuseSnapshot(`the name ${show(name)} comes twice`);
    seen.add(name);
    // A function that has been renamed or removed since is skipped, and the others still load.
    const named = byName.get(name) ?? [];
    checkUnique(name, named);
    for (const memo of named) {
      const { settings, current } = memo.binding;
      steps.set(memo, prepareLoad(settings, current(), snapshot, options));
    }
  }

  for (const [index, snapshot] of (entries as unknown[]).entries()) {
    try {
      prepare(snapshot);
    } catch (cause) {
      const code = cause instanceof MemoizeError ? cause.code : 'SNAPSHOT_INVALID';
      const message = `In the collection's entries[${index}]: ${messageOf(cause)}`;
      throw new MemoizeError(code, message, { cause });
    }
  }
  return after(
    applyToAll([...steps.keys()], (memo) => steps.get(memo)!()),
    sum,
  );
}

/** Makes a function whose result goes up whenever a dump of the given members may have changed. */
export function revisionCounter(): (memos: readonly Memo[]) => number {
  const seen = new WeakMap<object, number>();
  let [revision, memberCount] = [0, 0];
  return (memos) => {
    let hasChanged = memos.length !== memberCount;
    for (const { binding } of memos) {
      // Other processes may have written to a store, so it always counts as changed.
      hasChanged ||= binding.settings.hasStore || seen.get(binding) !== binding.monitor.revision;
      seen.set(binding, binding.monitor.revision);
    }
    memberCount = memos.length;
    return hasChanged ? ++revision : revision;
  };
}
