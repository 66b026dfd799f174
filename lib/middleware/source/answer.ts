import { isThenable } from '../../core/awaitable';
import type { Call } from '../../core/call';
import type { Cache, Layer } from '../../core/layer';

interface Answer {
  readonly result: unknown;
  /** The run that the caller now waits for: its own, one that it has joined, or none. */
  readonly run: Call | undefined;
}

/** Has the next layer answer a call, and finds out whether the caller has to wait. */
export function answerOf(call: Call, next: Layer, cache: Cache): Answer {
  const older = cache.pendingFor(call);
  const staleHits = call.stale?.hits;
  const result = next.answer(call);
  // A caller who is served the stale value does not wait for the refresh behind it.
  if (!isThenable(result) || call.stale?.hits !== staleHits) return { result, run: undefined };
  // A listener may already have reset the call's own run, which is then no longer pending.
  const isStarter = call.revoked || cache.pendingFor(call) === call;
  return { result, run: isStarter ? call : older };
}
