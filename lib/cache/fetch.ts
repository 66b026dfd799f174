import { checkArgument, checkResult, FUNCTION, LIST } from '../check';
import { MemoizeError } from '../errors';
import { headStartOf } from '../middleware/stampede';
import { barrier, gather } from '../stores/connection/gather';
import type { Barrier } from '../stores/connection/gather';
import { answer } from '../stores/read-through/answer';
import type { Caller } from '../stores/read-through/answer';
import { getOrCompute } from '../stores/read-through/get-or-compute';
import { moment } from '../stores/read-through/run';
import type { Watch } from '../stores/read-through/watches';
import { computeAll } from './computation';
import type { Compute } from './computation';
import { dataOf } from './keys';
import type { Fetched, FetchLoader, Operation } from './operation';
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
  const { inFlight, ordering } = through;
  const stampede = stampedeOf(options.stampede ?? context.defaults.stampede);
  const grace = Math.max(stampede?.staleWhileRevalidate ?? 0, stampede?.staleIfError ?? 0);
  const computeKeys = (keys: string[]): Promise<Map<string, Fetched>> =>
    computeAll(operation, compute, keys);
  const computeMissing = gather(computeKeys);
  const computeOutdated = gather(computeKeys);

  function idOf(key: string, cause: FetchLoader['cause']): string {
    // A call that allows no stale value must not be given one that another call allows.
    return `${cause === 'miss' ? JSON.stringify(stampede) : cause} ${version} ${key}`;
  }

  function start(
    key: string,
    watch: Watch,
    cause: FetchLoader['cause'],
    outdated?: number,
  ): Promise<Fetched> {
    const loader: FetchLoader = {
      ...{ key, version, cause, outdated, report },
      id: idOf(key, cause),
      revalidationId: idOf(key, 'revalidate'),
      tags: options.tags,
      mayAddTags: true,
      barrier: together,
      timed: stampede !== undefined,
      isShareable: true,
      hasThrown: false,
      isOvertaken: () => watch.isOvertaken,
      isAbandoned: () => false,
      isCancelled: () => watch.isBeaten(options.tags),
      restore({ value, ttlRemaining, computeTime = 0 }) {
        const isFresh = ttlRemaining > (stampede ? headStartOf(computeTime, stampede.beta) : 0);
        return { result: { value }, isFresh, windows: stampede };
      },
      onHit: (result) => void (cause === 'miss' && operation.announce('hit', key, result)),
      revalidate: (writtenAt) =>
        operation.using(() =>
          ordering.watching(key, (own) => start(key, own, 'revalidate', writtenAt)),
        ),
      onRefreshError: (error) =>
        context.monitor.tell(error, 'refresh', [dataOf(key, context.kinds)]),
      async compute() {
        if (cause === 'miss') operation.announce('miss', key);
        context.computing++;
        return (await (cause === 'revalidate' ? computeOutdated : computeMissing)(key)).get(key)!;
      },
      draftOf: ({ draft }) =>
        draft && !watch.isBeaten(draft.tags) ? { ...draft, grace } : undefined,
      afterCommit: (outcome, result) =>
        void (outcome === 'stored' && operation.announce('store', key, result)),
    };
    const run = inFlight.add(loader);
    return (loader.outcome = getOrCompute(run).finally(() => {
      if (run.phase !== 'reading') context.computing--;
      inFlight.end(run);
    }));
  }

  function get(key: string, watch: Watch): Promise<Fetched> {
    if (options.force) return start(key, watch, 'refresh');
    const onHit = (result?: Fetched): void => operation.announce('hit', key, result);
    const caller: Caller<Fetched, FetchLoader> = {
      servesStale: stampede !== undefined,
      hasLeft: false,
      findRun: () => inFlight.joinable(idOf(key, 'miss')),
      start: () => start(key, watch, 'miss'),
      onJoin: () => true,
      outcomeOf: ({ loader }) => loader.outcome!,
      holds: () => false,
      onShared: onHit,
      onOld: onHit,
      deliver: (result) => result,
    };
    // A write overtakes the runs before it, so the one that a call finds is behind every write.
    return answer(caller, moment()) as Promise<Fetched>;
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
