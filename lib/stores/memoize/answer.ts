import type { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import { moment } from '../read-through/in-flight';
import { readOld, staleOrThrow } from '../read-through/stale';
import type { Pending, StoredFunction } from './function';

/**
 * Shares the pending run of a call's key, or else starts one. The core knows only this process's
 * resets, so it is not left to share a run by itself.
 */
export function answer(fn: StoredFunction, call: Call, cameAt?: number): unknown {
  const pending = sharedRunFor(fn, call);
  if (pending) return join(fn, call, pending, cameAt);
  const result = fn.next.answer(call);
  const own = fn.servesStale ? sharedRunFor(fn, call) : undefined;
  return own ? (result as Promise<unknown>).catch((error) => rescue(fn, call, own, error)) : result;
}

/**
 * The pending run that a call may wait for. That includes a `refresh` or `warm` which a reset may
 * yet beat, because starting another run would revoke it.
 */
function sharedRunFor(
  { cache, translation, pending, replacements }: StoredFunction,
  call: Call,
): Pending | undefined {
  const joinable = cache.pendingFor(call);
  const label = (joinable ?? replacements.size > 0) && translation.tryLabel(call);
  const found = label ? pending.get(label.key) : undefined;
  if (!label || !found || found.call.revoked || found.label.version !== label.version)
    return undefined;
  return found.call === joinable || replacements.has(found) ? found : undefined;
}

async function join(
  fn: StoredFunction,
  call: Call,
  pending: Pending,
  since?: number,
): Promise<unknown> {
  const { cache, through } = fn;
  const { run, label } = pending;
  const isVetoed = cache.pendingFor(call) !== pending.call;
  cache.noteJoin(call, pending.call);
  fn.argumentCopies.keep(call);
  // The call comes after the writes and resets that were called before it, awaited or not.
  const changes = since === undefined && through.ordering.changes(label.key);
  const isCutOff = changes && (await changes);
  const cameAt = since ?? (isCutOff ? 0 : moment());

  const isRefresh = pending.call.cause === 'refresh' || pending.call.cause === 'revalidate';
  const old = isRefresh && !isCutOff && (await readOld(run, 'staleWhileRevalidate'));
  if (old) {
    fn.noteHit(old.result, label);
    return cache.resultOf(old.result);
  }

  let joined: { result: Entry; isCurrent: boolean } | undefined;
  try {
    joined = await run.join(pending.call.outcome!, cameAt);
  } catch (error) {
    if (isVetoed) return answer(fn, call, cameAt);
    cache.announce('hit', call);
    return rescue(fn, call, pending, error);
  }
  if (!joined) cache.revoke(pending.call);
  const isShared = joined?.isCurrent && pending.isShareable && !isVetoed;
  if (!joined || !(isShared || cache.entries.holds(joined.result))) return answer(fn, call, cameAt);
  joined.result.hits++;
  cache.announce('hit', joined.result);
  return cache.resultOf(joined.result);
}

async function rescue(
  fn: StoredFunction,
  call: Call,
  pending: Pending,
  error: unknown,
): Promise<unknown> {
  if (!fn.servesStale || pending.hasThrown) throw error;
  const old = await staleOrThrow(pending.run, error);
  const isAbort = call.revoked && (error as Error | undefined)?.name === 'AbortError';
  if (call === pending.call && !isAbort) fn.cache.tell(error, 'refresh', call.key);
  return fn.cache.resultOf(old);
}
