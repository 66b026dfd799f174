import type { Loader } from './loader';
import { moment } from './run';
import type { Run } from './run';
import { readOld } from './stale';

/** One call that needs an answer, as its front describes it. What the caller gets is up to the front. */
export interface Caller<R, L extends Loader<R> = Loader<R>> {
  /** Whether a failure may be answered with a stale value. */
  readonly servesStale: boolean;
  /** Whether the caller has been answered early, and waits no more. */
  readonly hasLeft: boolean;
  /** The run that it may wait for. */
  findRun(): Run<R, L> | undefined;
  /** Starts a run of its own, and gives the answer. */
  start(): unknown;
  /**
   * Notes that it begins to wait for a run.
   * @returns false if a reset may yet beat that run, so that its result cannot be shared
   */
  onJoin(run: Run<R, L>): boolean;
  /** @param isSure whether it is known already that the call may share what the run computes */
  outcomeOf(run: Run<R, L>, isSure: boolean): Promise<R>;
  /** Whether this process keeps the result, and so has vouched for it by itself. */
  holds(result: R): boolean;
  /** Counts a call that a run has answered, with a result or a failure. */
  onShared(result?: R): void;
  /** Counts a call that is answered with the value which a run is to replace. */
  onOld(old: R, run: Run<R, L>): void;
  deliver(result: R): unknown;
}

/**
 * Shares the pending run of a call's key, or else starts one.
 * @param cameAt the call's place among the operations on its key, if it has one already
 */
export function answer<R, L extends Loader<R>>(
  caller: Caller<R, L>,
  cameAt?: number,
  isMoved = false,
): unknown {
  const pending = caller.findRun();
  if (pending) return join(caller, pending, cameAt, isMoved);
  const result = caller.start();
  const own = caller.servesStale ? caller.findRun() : undefined;
  if (!own) return result;
  return (result as Promise<unknown>).catch(async (error: unknown) => {
    const old = await rescue(own, error);
    if (!own.loader.isAbandoned(error)) own.loader.onRefreshError(error);
    return caller.deliver(old);
  });
}

/** @param isMoved whether the call has waited for another run before */
async function join<R, L extends Loader<R>>(
  caller: Caller<R, L>,
  run: Run<R, L>,
  since: number | undefined,
  isMoved: boolean,
): Promise<unknown> {
  const { loader, through } = run;
  const mayShare = caller.onJoin(run);
  // The call comes after the writes and resets that were called before it, awaited or not.
  const changes = since === undefined && through.ordering.changes(loader.key);
  const isCutOff = changes && (await changes);
  const cameAt = since ?? (isCutOff ? 0 : moment());

  const isRefresh = loader.cause === 'refresh' || loader.cause === 'revalidate';
  const old = isRefresh && !isCutOff && (await readOld(run, 'staleWhileRevalidate'));
  if (old) {
    caller.onOld(old.result, run);
    return caller.deliver(old.result);
  }

  let joined: { result: R; isCurrent: boolean } | undefined;
  try {
    joined = await run.join(
      (isCurrent) => caller.outcomeOf(run, isCurrent && mayShare && loader.isShareable),
      cameAt,
    );
  } catch (error) {
    // A run is abandoned by the callers that it knows of, and one who was moved to it is not of them.
    const isOthers = !mayShare || (isMoved && loader.isAbandoned(error));
    if (isOthers && !caller.hasLeft) return answer(caller, cameAt, true);
    caller.onShared();
    if (!caller.servesStale || caller.hasLeft) throw error;
    return caller.deliver(await rescue(run, error));
  }
  const isShared = joined?.isCurrent && mayShare && loader.isShareable;
  if (!joined || !(isShared || caller.holds(joined.result))) return answer(caller, cameAt, true);
  caller.onShared(joined.result);
  return caller.deliver(joined.result);
}

/** `staleIfError`. The store is asked again, since a reset during the run takes the old value. */
async function rescue<R>(run: Run<R>, error: unknown): Promise<R> {
  const old = run.isCutOff || run.loader.hasThrown ? undefined : await readOld(run, 'staleIfError');
  if (!old) throw error;
  return old.result;
}
