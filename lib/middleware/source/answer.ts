import { isThenable } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import type { Cache, Layer } from '../../core/layer';

interface Answer {
  readonly result: unknown;
  /** The run that the caller now waits for: its own, one that it has joined, or none. */
  readonly run: Call | undefined;
}

/**
 * Has the next layer answer a call, and finds out whether the caller has to wait.
 * @param started the calls that the step `obtain` has seen. `pendingFor` cannot tell of a call's
 * own run, since a listener or the function itself may have reset it already.
 */
export function answerOf(
  call: Call,
  next: Layer,
  cache: Cache,
  started: { has(call: Call): boolean },
): Answer {
  const older = cache.pendingFor(call);
  const staleHits = call.stale?.hits;
  const result = next.answer(call);
  // A caller who is served the stale value does not wait for the refresh behind it.
  if (!isThenable(result) || call.stale?.hits !== staleHits) return { result, run: undefined };
  return { result, run: started.has(call) ? call : older };
}
