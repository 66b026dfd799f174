import { isThenable } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import type { Cache, Layer } from '../../core/layer';
import { MemoizeError, show } from '../../errors';
import { signalsIn } from '../source/signals';
import { Caller, Live } from './caller';
import { responseOf, streamOf } from './present';
import { feedOf, Reader, replay } from './reader';
import type { Feed } from './reader';
import { hasHead, isRecording } from './recording';
import { Run } from './run';
import { isStream, refuseNonStream, refuseResult } from './source';

/** Hears of the streams that their callers have dropped without cancelling them. */
let dropped: FinalizationRegistry<Caller> | undefined;

function readerOf(feed: Feed | Promise<Feed>, caller: Caller, signals: AbortSignal[]): Reader {
  const reader = new Reader(feed, signals, () => caller.leave());
  if (caller.call && typeof FinalizationRegistry === 'function') {
    dropped ??= new FinalizationRegistry((gone) => gone.forget());
    dropped.register(reader, caller);
  }
  return reader;
}

function liveOf(answer: unknown): Live {
  if (answer instanceof Live) return answer;
  if (!isRecording(answer)) return refuseNonStream(answer);
  return new Live(replay(answer.chunks), hasHead(answer) ? answer : undefined);
}

// An answer is a stream already where the call has gone past the cache, or has been made again.

function iteratorOf(answer: Promise<unknown>, caller: Caller, signals: AbortSignal[]): Reader {
  const feed = answer.then((value) =>
    isStream(value) ? feedOf(value as AsyncIterable<unknown>) : liveOf(value).feed,
  );
  return readerOf(feed, caller, signals);
}

function resultOf(answer: unknown, caller: Caller, signals: AbortSignal[]): unknown {
  if (isStream(answer)) return answer;
  const { feed, head, cookies } = liveOf(answer);
  const reader = readerOf(feed, caller, signals);
  return head ? responseOf(head, cookies, reader) : streamOf(reader);
}

/**
 * The outermost layer of a streamed function. To the layers inside it, the function is an async one
 * that gives a recording when its stream ends. This one turns that into a stream for each caller.
 */
export function streamSteps(
  next: Layer,
  cache: Cache,
  options: { readonly maxBytes: number; readonly isGenerator: boolean },
): Partial<Layer> {
  const settings = { ...options, cache, unshared: new WeakSet<object>() };
  const isUnshared = (error: unknown): boolean => settings.unshared.has(error as object);
  const callers = new WeakMap<Call, Caller>();
  const runs = new WeakMap<Call, Run>();
  /** The call that is being made. Here `intercept` tells `answer` whose it is. */
  let current: Caller | undefined;

  function runOf(call: Call): Run {
    if (!runs.has(call)) runs.set(call, new Run(call, settings));
    return runs.get(call)!;
  }

  function open(call: Call): unknown {
    const result = next.compute(call);
    if (options.isGenerator || isThenable(result)) return result;
    if (!isStream(result)) refuseNonStream(result);
    return refuseResult('gave its stream at once. Declare it `async function*`, or `async`.');
  }

  return {
    intercept(memoized, callee) {
      const inner = next.intercept(memoized, callee);
      const wrapper: Pick<Call['callee'], 'memoized'> = {
        memoized(...args) {
          const outer = current;
          const caller = (current = new Caller());
          let result: unknown;
          try {
            result = inner.apply(this, args);
          } catch (error) {
            if (!options.isGenerator) throw error;
            result = Promise.reject(error as Error);
          } finally {
            current = outer;
          }
          if (!isThenable(result) && isStream(result)) return result;
          let answer = Promise.resolve(result);
          if (caller.call) answer = caller.wait(answer, isUnshared);
          const signals = signalsIn(args);
          if (options.isGenerator) return iteratorOf(answer, caller, signals);
          return answer.then((value) => resultOf(value, caller, signals));
        },
      };
      return wrapper.memoized;
    },

    answer(call) {
      const caller = current;
      current = undefined;
      if (caller) {
        callers.set((caller.call = call), caller);
        call.onJoin = (run) => runOf(run).add(caller);
      }
      return next.answer(call);
    },

    obtain(call) {
      const run = runOf(call);
      const starter = call.cause === 'miss' && callers.get(call);
      if (starter) run.add(starter);
      const outcome = next.obtain(call);
      if (isThenable(outcome)) {
        outcome.then(
          () => run.finish(),
          (error: unknown) => run.finish({ error }),
        );
      }
      return outcome;
    },

    compute: (call) => runOf(call).record(() => open(call)),

    verify: (entry) => isRecording(entry.value) && next.verify(entry),

    admit(entry, args) {
      if (!isRecording(entry.value)) {
        const message = `The value of a streamed function must be \`{ chunks }\`, but got ${show(entry.value)}.`;
        throw new MemoizeError('INVALID_ARGUMENT', message);
      }
      // So that a value which was given to `warm` answers as a computed one does.
      if (!entry.isAsync) entry.hold(entry.value, true);
      return next.admit(entry, args);
    },
  };
}
