import type { Call } from '../../../core/call';
import type { Entry } from '../../../core/entry';
import { sameKey } from '../../../table/key';
import { keptKey } from '../../../table/key';
import type { Key } from '../../../table/key';
import type { Layer } from '../../../core/layer';
import { cycleError, findCycle } from './cycles';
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

  /** Makes a call on behalf of runs. It lies outside every layer, so none can hide a call from it. */
  function read(readers: Result[], key: Key, makeCall: () => unknown): unknown {
    const entry = cache.entries.get(key);
    const hitsBefore = entry?.hits;
    // Linked before the call, since a listener to its hit may reset the entry.
    const held = entry && table.resultOf(entry);
    if (held) for (const reader of readers) reader.link(held);
    const unlinkHeld = (): void => held && readers.forEach((reader) => reader.unlink(held));

    let answer: unknown;
    try {
      answer = makeCall();
    } catch (error) {
      runReadBy(readers, key);
      throw error;
    }
    if (entry && entry.hits !== hitsBefore) {
      passOn(readers, entry, cache);
      return answer;
    }

    const run = runReadBy(readers, key);
    const stale = entry && cache.entries.holds(entry) ? entry : undefined;
    if (!stale) unlinkHeld();
    if (!run || (!stale && !cache.traits.sharesEntries)) return answer;

    /** An answer that did not come from the run is an older value, which a layer fell back on. */
    function settle<T>(value: T): T {
      if (run!.state === 'returned') {
        if (stale) unlinkHeld();
      } else if (stale) passOn(readers, stale, cache);
      else passOnExpiry(readers, cache.now(), cache);
      return value;
    }
    return run.isPending && answer instanceof Promise ? answer.then(settle) : settle(answer);
  }

  /** The run that a call started or joined. A call with none can still be reset, by its key. */
  function runReadBy(readers: Result[], key: Key): Result | undefined {
    const run = table.latest(key);
    if (run && readers.every((reader) => reader.inputs?.has(run))) return run;
    const failure = table.failure(key) ?? table.add(key, 'failed');
    for (const reader of readers) reader.link(failure);
    passOn(readers, failure, cache);
    return undefined;
  }

  return {
    intercept(inner, callee) {
      const wrapped = next.intercept(inner, callee);

      function whileActive(this: unknown, ...args: unknown[]): unknown {
        graph.evictOutdated();
        const readers = graph.readers();
        if (readers === undefined) return wrapped.apply(this, args);
        return read(readers, keyOf(callee, this, args), () => wrapped.apply(this, args));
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
      const readers = mayWait && !isServedStale(call.stale, cache.now()) && graph.readers();
      if (!readers) return next.answer(call);

      const joins = cache.pendingFor(call) === earlier;
      for (const reader of run.state === 'running' ? readers : []) {
        const circle = findCycle(reader, run);
        if (circle && joins) return Promise.reject(cycleError(circle));
        if (circle) throw cycleError(circle);
      }
      if (joins) {
        for (const reader of readers) reader.link(run);
        if (run.state !== 'running') passOn(readers, run, cache);
      }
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
