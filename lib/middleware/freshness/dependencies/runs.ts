import { ignore } from '../../../calls/awaitable';
import type { Call } from '../../../core/call';
import type { Entry } from '../../../core/entry';
import type { Layer } from '../../../core/layer';
import { MemoizeError } from '../../../errors';
import { tags } from '../../tags';
import { followsPromises } from '../context';
import { weakly } from '../../../weak';
import type { Graph } from './graph';
import { passOn } from './lifetimes';
import type { Result } from './result';
import type { ResultTable } from './result-table';

export const asyncRefusal = (): MemoizeError =>
  new MemoizeError(
    'UNSUPPORTED',
    'dependencies() cannot follow an async function here, as it finds no AsyncLocalStorage. ' +
      'On Node before 20.16, set `globalThis.AsyncLocalStorage` to the class of node:async_hooks ' +
      'first. In a browser, keep async functions out of the graph, and reset them by tags.',
  );

/** The steps that follow a run, from its start to the entry that it leaves. */
export function runSteps(
  graph: Graph,
  table: ResultTable,
  next: Layer,
): Pick<Layer, 'obtain' | 'compute' | 'admit' | 'write'> {
  const { cache } = table;
  const unwritten = new WeakMap<Entry, Result>();
  /** The last synchronous run, whose `write` follows at once unless an outer layer refuses it. */
  let awaitingWrite: Result | undefined;

  function begin(call: Call): Result {
    if (awaitingWrite) end(awaitingWrite);
    if (replaces(call)) graph.reset(table.select({ type: 'call', key: call.key }));
    const result = table.add(call.key, 'running');
    table.calls.set(result, call);
    // No caller gets the result of `warm`, or of a refresh in the background.
    const reader = call.cause === 'miss' || call.cause === 'refresh' ? graph.reader() : undefined;
    if (reader) {
      reader.link(result);
      result.level = reader.level + 1;
    }
    graph.activity++;
    return result;
  }

  /** Comes after every layer's `admit`, so that the order of the middleware does not matter. */
  function settle(call: Call, result: Result, entry: Entry | undefined): void {
    graph.activity--;
    const { batch, standIn } = result;
    if (batch) passOn([result], batch, cache);
    if (batch && --batch.asBatch!.runningMembers === 0) batch.state = 'returned';
    result.state = entry ? 'returned' : 'failed';
    if (entry) {
      table.limit(entry, result.limit);
      result.expiresAt = entry.expiresAt;
      if (result.tags) {
        cache.require(tags([]));
        entry.tag([...result.tags]);
      }
      if (result.hasUnlistedTags) table.noteUnlistedTags(result, entry);
      // A refused result was given no tags of its own. One with a hit already is from a store.
      if (call.admitted || entry.hits > 0)
        for (const vertex of standIn ? [result, standIn] : [result])
          table.setTags(vertex, entry.tags);
      unwritten.set(entry, result);
    }
    if (cache.traits.remembersFailures && !call.revoked) table.noteOutcome(result);
    passOn([...(result.dependents ?? []), ...(standIn?.dependents ?? [])], result, cache);
    outdateOlder(call, result);
  }

  /** While a refresh is under way, calls get the old value, and runs may come to depend on it. */
  function outdateOlder(call: Call, result: Result): void {
    if (!replaces(call) || call.revoked || result.state === 'failed') return;
    const older = table.select({ type: 'call', key: call.key }).filter((one) => one !== result);
    graph.reset(older, undefined, result);
  }

  function end(result: Result): void {
    if (awaitingWrite === result) awaitingWrite = undefined;
    table.calls.delete(result);
    result.isPending = false;
    result.release();
  }

  function settleLater(call: Call, result: Result, outcome: Promise<Entry>): Promise<Entry> {
    function onSettled(entry: Entry | undefined): void {
      const onOver = (): void => {
        outdateOlder(call, result);
        end(result);
      };
      // Until the core has stored the entry, a reset must still be able to beat the run.
      void (call.outcome ?? outcome).then(onOver, onOver);
      settle(call, result, entry);
    }
    return outcome.then(
      (entry) => (onSettled(entry), entry),
      (error: unknown) => {
        onSettled(undefined);
        throw error;
      },
    );
  }

  return {
    obtain(call) {
      const result = begin(call);
      let outcome: Entry | Promise<Entry>;
      try {
        outcome = graph.context.run({ result }, () => next.obtain(call));
      } catch (error) {
        settle(call, result, undefined);
        end(result);
        throw error;
      }
      if ('then' in outcome) {
        if (call.given || followsPromises()) return settleLater(call, result, outcome);
        outcome.catch(ignore);
        return settleLater(call, result, Promise.reject(asyncRefusal()));
      }
      settle(call, result, outcome);
      table.calls.delete(result);
      if (awaitingWrite) end(awaitingWrite);
      if (call.admitted && !call.revoked) awaitingWrite = result;
      else end(result);
      return outcome;
    },

    compute(call) {
      if (!cache.traits.batches) return next.compute(call);
      const result = graph.context.get()?.result;
      if (result) graph.batchedResults.set(call, result);
      return graph.context.run({ result, batched: weakly(call) }, () => next.compute(call));
    },

    admit(entry, args) {
      if (!next.admit(entry, args)) return false;
      const result = args && cache.traits.sharesEntries ? graph.context.get()?.result : undefined;
      if (!result?.inputs) return true;
      const message =
        'This result was computed from other memoized calls, whose resets other processes cannot ' +
        'follow, so it is not written to the store. Take the function out of dependencies(), ' +
        'and reset it by `tags`.';
      throw new MemoizeError('DEPENDENT_RESULT', message);
    },

    write(entry) {
      const result = unwritten.get(entry);
      unwritten.delete(entry);
      try {
        if (result) table.limit(entry, result.limit);
        if (result?.isOutdated || !next.write(entry)) return false;
        if (result?.isPending) table.hold(result);
        // It comes from a snapshot. What a store holds has read nothing.
        else if (!cache.traits.sharesEntries) table.resultOf(entry).link(graph.anything);
        return true;
      } finally {
        if (result && result === awaitingWrite) end(result);
      }
    },
  };
}

const replaces = ({ cause }: Call): boolean => cause === 'refresh' || cause === 'warm';
