import { checkArgument, checkResult, FUNCTION, LIST } from '../check';
import { MemoizeError } from '../errors';
import { headStartOf } from '../middleware/stampede';
import { barrier, gather } from '../stores/connection/gather';
import type { Barrier } from '../stores/connection/gather';
import { getOrCompute } from '../stores/read-through/get-or-compute';
import { moment, Run } from '../stores/read-through/in-flight';
import type { Loader } from '../stores/read-through/loader';
import type { Watch } from '../stores/read-through/watches';
import { staleOrThrow } from '../stores/read-through/stale';
import type { Stored } from '../stores/space/types';
import { computeAll } from './computation';
import type { Compute } from './computation';
import { dataOf } from './keys';
import type { Fetched, Operation, SharedFetch } from './operation';
import { stampedeOf } from './options';
import type { EntryOptions } from './types';

/**
 * Gets the keys of one `fetch` or `fetchMany`. Each goes through the read-through by itself, so none
 * waits for a busy one while it holds a lease. Those that are missing are computed together.
 */
function fetcher(
  operation: Operation,
  compute: Compute,
  together?: Barrier,
): (key: string) => Promise<Fetched> {
  const { context, options, through, version, report } = operation;
  const { fetches, ordering } = through;
  const stampede = stampedeOf(options.stampede ?? context.defaults.stampede);
  const grace = Math.max(stampede?.staleWhileRevalidate ?? 0, stampede?.staleIfError ?? 0);
  const computeKeys = (keys: string[]): Promise<Map<string, Fetched>> =>
    computeAll(operation, compute, keys);
  const computeMissing = gather(computeKeys);
  const computeOutdated = gather(computeKeys);
  const tell = (error: unknown, key: string): void =>
    context.monitor.tell(error, 'refresh', [dataOf(key, context.kinds)]);

  /** Starts a run, and lists it under `id` until it ends. */
  function start(
    id: string,
    key: string,
    watch: Watch,
    cause: Loader<Fetched>['cause'],
    outdated?: number,
  ): SharedFetch {
    const run: Run<Fetched> = new Run<Fetched>(through, {
      ...{ key, version, cause, outdated, report },
      tags: options.tags,
      mayAddTags: true,
      barrier: together,
      timed: stampede !== undefined,
      isCancelled: () => watch.isBeaten(options.tags),
      restore({ value, ttlRemaining, computeTime = 0 }) {
        const isFresh = ttlRemaining > (stampede ? headStartOf(computeTime, stampede.beta) : 0);
        return { result: { value }, isFresh, windows: stampede };
      },
      onHit: (result) => void (cause === 'miss' && operation.announce('hit', key, result)),
      revalidate,
      async compute() {
        if (cause === 'miss') operation.announce('miss', key);
        context.computing++;
        return (await (cause === 'revalidate' ? computeOutdated : computeMissing)(key)).get(key)!;
      },
      draftOf: ({ draft }) =>
        draft && !watch.isBeaten(draft.tags) ? { ...draft, grace } : undefined,
      afterCommit: (outcome, result) =>
        void (outcome === 'stored' && operation.announce('store', key, result)),
    });
    const outcome = getOrCompute(run).finally(() => {
      if (run.phase !== 'reading') context.computing--;
      if (fetches.get(id)?.run === run) fetches.delete(id);
    });
    fetches.set(id, { run, outcome, watch });
    return { run, outcome, watch };
  }

  function revalidate({ key, writtenAt }: Stored): void {
    const id = `revalidate ${version} ${key}`;
    if (fetches.has(id)) return;
    const refresh = (watch: Watch): Promise<Fetched> =>
      start(id, key, watch, 'revalidate', writtenAt).outcome;
    operation.using(() => ordering.watching(key, refresh)).catch((error) => tell(error, key));
  }

  async function get(key: string, watch: Watch): Promise<Fetched> {
    if (options.force) return start(`refresh ${key}`, key, watch, 'refresh').outcome;
    // A call that allows no stale value must not be given one that another call allows.
    const id = `${JSON.stringify(stampede)} ${version} ${key}`;
    const cameAt = moment();
    for (let shared; (shared = fetches.get(id)) && !shared.watch.isOvertaken;) {
      const { run, outcome } = shared;
      const joined = await run.join(outcome, cameAt).catch(async (error: unknown) => {
        operation.announce('hit', key);
        if (!stampede) throw error;
        return { result: await staleOrThrow(run, error), isCurrent: true, isCounted: true };
      });
      if (!joined && fetches.get(id) === shared) fetches.delete(id);
      if (!joined?.isCurrent) continue;
      if (!('isCounted' in joined)) operation.announce('hit', key, joined.result);
      return joined.result;
    }
    const { run, outcome } = start(id, key, watch, 'miss');
    if (!stampede) return outcome;
    return outcome.catch((error: unknown) =>
      staleOrThrow(run, error).then((old) => (tell(error, key), old)),
    );
  }

  return (key) => ordering.watching(key, (watch) => get(key, watch));
}

export async function fetch(
  operation: Operation,
  key: unknown,
  compute: (entry: EntryOptions) => unknown,
): Promise<unknown> {
  checkArgument('`compute`', compute, FUNCTION);
  const get = fetcher(operation, async (_, [entry]) => [await compute(entry!)]);
  return (await get(operation.keyOf(key))).value;
}

export function fetchMany<K>(
  operation: Operation,
  keys: Iterable<K>,
  computeMissing: (keys: K[], entries: EntryOptions[]) => unknown,
): Promise<Map<K, unknown>> {
  checkArgument('`computeMissing`', computeMissing, FUNCTION);
  const given = new Map<string, K>();

  /** The caller has had time to change a key, and its value must belong to the text. */
  function unchanged(text: string): K {
    const key = given.get(text)!;
    if (typeof key !== 'object' || operation.textOf(key) === text) return key;
    const message = `The key ${text.slice(0, 100)} was changed while fetchMany() was under way. Pass a copy.`;
    throw new MemoizeError('INVALID_ARGUMENT', message);
  }

  const compute: Compute = async (missing, entries) => {
    const result = await computeMissing(missing.map(unchanged), entries);
    const values = await Promise.all(checkResult('computeMissing', result, LIST) as unknown[]);
    // `filter` skips holes, which are no values.
    const { length } = (result as unknown[]).filter(() => true);
    if (length === missing.length && values.length === length) return values;
    const message = `\`computeMissing\` gave ${length} values for ${missing.length} keys, so none was stored. Give one for each key, in order, with null for what does not exist.`;
    throw new MemoizeError('INVALID_RESULT', message);
  };
  const get = fetcher(operation, compute, barrier());
  return operation.byKey(keys, (text, key) => (given.set(text, key), get(text)));
}
