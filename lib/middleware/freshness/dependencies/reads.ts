import type { Call } from '../../../core/call';
import type { Entry } from '../../../core/entry';
import { sameKey } from '../../../table/key';
import { keptKey } from '../../../table/key';
import type { Key } from '../../../table/key';
import type { Layer } from '../../../core/layer';
import { cycleError, findCycle, unlessStuck } from './cycles';
import type { Graph } from './graph';
import { passOn, passOnExpiry } from './lifetimes';
import type { Result } from './result';
import { UNKEYED } from './result-table';
import type { ResultTable } from './result-table';

/** The steps that note what a run reads. The edge to a run that a read starts is made by `obtain`. */
export function readSteps(
  graph: Graph,
  table: ResultTable,
  next: Layer,
): Pick<Layer, 'intercept' | 'answer'> {
  const { cache } = table;

  /** Makes a call on behalf of a run. It lies outside every layer, so none can hide a call from it. */
  function read(reader: Result, key: Key, makeCall: () => unknown): unknown {
    const entry = cache.entries.get(key);
    const hitsBefore = entry?.hits;
    // Linked before the call, since a listener to its hit may reset the entry.
    const held = entry && inputFor(reader, table.resultOf(entry));
    if (held) reader.link(held);
    const unlinkHeld = (): void => held && reader.unlink(held);

    let answer: unknown;
    try {
      answer = makeCall();
    } catch (error) {
      runReadBy(reader, key);
      throw error;
    }
    if (entry && entry.hits !== hitsBefore) {
      passOn([reader], entry, cache);
      return answer;
    }

    const run = runReadBy(reader, key);
    const stale = entry && cache.entries.holds(entry) ? entry : undefined;
    if (!stale) unlinkHeld();
    if (!run || (!stale && !cache.traits.sharesEntries)) return answer;

    /** An answer that did not come from the run is an older value, which a layer fell back on. */
    function settle<T>(value: T): T {
      if (run!.state === 'returned') {
        if (stale) unlinkHeld();
      } else if (stale) passOn([reader], stale, cache);
      else passOnExpiry([reader], cache.now(), cache);
      return value;
    }
    return run.isPending && answer instanceof Promise ? answer.then(settle) : settle(answer);
  }

  /** A batch may read its own keys. An edge to one of them would keep both in the graph for ever. */
  const inputFor = (reader: Result, result: Result): Result =>
    result.batch === reader ? table.standInFor(result) : result;

  /** The run that a call started or joined. A call with none can still be reset, by its key. */
  function runReadBy(reader: Result, key: Key): Result | undefined {
    const run = table.latest(key);
    if (run && (reader.inputs?.has(run) || reader.inputs?.has(run.standIn!))) return run;
    const failure = table.failure(key) ?? table.add(key, 'failed');
    reader.link(failure);
    passOn([reader], failure, cache);
    return undefined;
  }

  return {
    intercept(inner, callee) {
      const wrapped = next.intercept(inner, callee);

      function whileActive(this: unknown, ...args: unknown[]): unknown {
        graph.evictOutdated();
        const reader = graph.reader();
        if (reader === undefined) return wrapped.apply(this, args);
        return read(reader, keyOf(callee, this, args), () => wrapped.apply(this, args));
      }

      // As a method it refuses `new`. `args` is only applied, so that a hit allocates nothing.
      const wrapper: Pick<Call['callee'], 'memoized'> = {
        memoized(...args) {
          return graph.isAtRest ? wrapped.apply(this, args) : whileActive.apply(this, args);
        },
      };
      return wrapper.memoized;
    },

    answer(call) {
      const run = table.latest(call.key);
      const earlier = run && table.calls.get(run);
      const mayWait = earlier && !earlier.revoked && sameKey(earlier.version, call.version);
      const reader = mayWait && !isServedStale(call.stale, cache.now()) && graph.reader();
      if (!reader) return next.answer(call);

      const joins = cache.pendingFor(call) === earlier;
      const isOwnKey = run.batch === reader;
      const circle =
        run.state !== 'running' ? undefined : isOwnKey ? [run, reader] : findCycle(reader, run);
      if (circle && !circle.some(({ asBatch }) => asBatch)) {
        if (joins) return Promise.reject(cycleError(circle));
        throw cycleError(circle);
      }
      if (!joins) return next.answer(call);
      reader.link(circle ? table.standInFor(run) : inputFor(reader, run));
      // A stand-in does not lead to what its run has read, which only a batch's own keys share.
      if (circle && !isOwnKey) reader.link(graph.anything);
      if (run.state !== 'running') passOn([reader], run, cache);
      if (circle) return unlessStuck(circle, next.answer(call) as Promise<unknown>);
      return next.answer(call);
    },
  };
}

/** Whether a call gets this entry at once, while it is refreshed in the background. */
const isServedStale = (stale: Entry | undefined, now: number): boolean =>
  !!stale?.isAsync && now < stale.expiresAt + stale.staleWhileRevalidate;

function keyOf(callee: Call['callee'], receiver: unknown, args: unknown[]): Key {
  try {
    return keptKey(callee.keyOf.apply(receiver, args)) ?? UNKEYED;
  } catch {
    // The call itself meets the same error, and passes it on as its function does.
    return UNKEYED;
  }
}
