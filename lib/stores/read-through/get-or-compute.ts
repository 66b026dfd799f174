import { MemoizeError } from '../../errors';
import { reportFailure } from '../errors';
import type { Draft, Lease, Lookup } from '../space/types';
import { later } from '../timers';
import { moment } from './run';
import type { Run } from './run';
import type { CommitOutcome } from './loader';
import { Judge } from './stale';

const FALLBACK_TTL = 1_000;

/** A whole call on a store, for the memoizer and the key-value cache alike. */
export async function getOrCompute<R>(run: Run<R>): Promise<R> {
  const { loader } = run;
  const judge = new Judge(loader);

  // Read. Without a value, take the lease, or wait for whoever holds it.
  let lookup: Lookup = {};
  try {
    lookup = await lookUp(run, judge);
    for (let round = 0; !lookup.stored && !lookup.lease && !loader.isCancelled(); round++) {
      await run.through.pause(round);
      if (!loader.isCancelled()) lookup = await lookUp(run, judge);
    }
  } catch (error) {
    // A store that is down fails no call.
    reportFailure(error, loader.report);
    run.isCutOff = true;
  }
  const { stored, isFallback = false } = lookup;
  if (stored) {
    const { result, isFresh } = judge.accepted!;
    loader.onHit(result, stored, isFallback);
    if (!isFresh && !isFallback && loader.cause === 'miss') run.servedStale = stored;
    return result;
  }

  // Compute. A run that has been beaten leaves the lease to what beat it.
  if (run.together) await run.together;
  run.beginComputing(lookup);
  if (loader.isCancelled()) void run.release();
  let result: R;
  try {
    result = await loader.compute();
  } catch (error) {
    // The lease is gone before any caller sees the error, so that a retry does not wait for it.
    await run.release();
    throw error;
  }

  // Commit. A newer result outdates the old one, even where it is not kept itself.
  const { lease } = run;
  const draft = lease && loader.draftOf(result);
  if (!lease || (!draft && loader.isCancelled())) {
    await run.release();
    return result;
  }
  run.beginCommitting();
  const committing = commit(run, lease, draft);
  run.through.background(committing);
  const outcome = await committing;
  run.isCutOff = outcome === 'failed';
  if (draft) loader.afterCommit(outcome, result, draft, isFallback);
  return result;
}

/** Asks for a value or a lease. Taking a lease by force is a write, and keeps its turn until it has. */
function lookUp<R>(run: Run<R>, judge: Judge<R>): Promise<Lookup> {
  const { loader, through } = run;
  const { key, cause, version, tags, timed, report, fallbackTtl = FALLBACK_TTL } = loader;
  const force = run.isReplacement;
  const discards = (): boolean => cause === 'warm' || judge.invalid !== undefined;
  const isCancelled = (): boolean => loader.isCancelled();
  const { accept, examine } = judge;
  const query = {
    version,
    tags,
    mayAddTags: loader.mayAddTags,
    isNew: cause === 'miss' && run.asOf === 0,
    timed,
    report,
    fallbackTtl,
    force,
    discards,
    isCancelled,
    accept,
    examine,
  };

  function ask(): Promise<Lookup> {
    run.asOf = moment();
    const ready = loader.beforeRead?.();
    return ready ? ready.then(ask) : through.space.readOrLease(key, query);
  }
  async function untilAnswered(): Promise<Lookup> {
    for (let round = 0; ; round++) {
      const lookup = await ask();
      if (lookup.stored ?? lookup.lease ?? isCancelled()) return lookup;
      await through.pause(round);
    }
  }
  const asking = force
    ? through.ordering.write(key, untilAnswered)
    : through.ordering.read(key, ask);
  // Only the first request counts, so nobody waits for a key that another process computes.
  run.together ??= loader.barrier?.(asking);
  return asking;
}

/** A write that fails is tried once more, in the background. The lease's stamp makes that safe. */
async function commit<R>(
  { loader, through }: Run<R>,
  lease: Lease,
  draft: Draft | undefined,
): Promise<CommitOutcome> {
  try {
    if (draft) return (await lease.commit(draft)) ? 'stored' : 'refused';
  } catch (error) {
    if (!(error instanceof MemoizeError) || error.code.startsWith('STORE_')) {
      const pause = new Promise<void>((resolve) =>
        later(through.space.settings.waitInterval, resolve),
      );
      const giveUp = (): Promise<void> => (loader.report(error), lease.release());
      through.background(pause.then(() => lease.commit(draft!)).catch(giveUp));
      return 'failed';
    }
    loader.report(error);
  }
  await lease.discard().catch((error) => reportFailure(error, loader.report));
  return 'unfit';
}
