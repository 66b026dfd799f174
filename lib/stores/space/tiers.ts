import { reportFailure } from '../errors';
import type { Notice } from '../format/messages';
import type { LeaseQuery, Lookup, Query, Stored } from './types';

type Read = (key: string, query: Query) => Promise<Stored | undefined>;

/** A nearer store's space, which holds copies. */
export interface Tier {
  readonly space: {
    readonly read: Read;
    readOrLease(key: string, query: LeaseQuery): Promise<Lookup>;
    forget(notice: Notice): Promise<unknown>;
    tidy(report: Query['report']): Promise<void>;
    keys(): AsyncIterable<string[]>;
  };
  readonly promoteTtl: number;
  readonly canList: boolean;
  /** Waits for the resets that the tier has been told of, and says whether to use it. */
  isUsable(): Promise<boolean>;
}

/** The nearest copy of a value, which is then copied into the tiers that are nearer still. */
export async function readCopy(
  tiers: readonly Tier[],
  key: string,
  query: Query,
  readFar: Read,
): Promise<Stored | undefined> {
  for (const [at, tier] of tiers.entries()) {
    if (!(await tier.isUsable())) continue;
    const copy = await tier.space
      .read(key, query)
      .catch((error) => reportFailure(error, query.report));
    if (!copy) continue;
    await promote(tiers, key, query, readFar, at);
    return copy;
  }
  return undefined;
}

/**
 * Copies a value into the `count` nearest tiers. A copy is a computation like any other: the near
 * slot is leased first and the value read after, so a reset that lands in between revokes the lease.
 */
export async function promote(
  tiers: readonly Tier[],
  key: string,
  { report, version }: Query,
  readFar: Read,
  count: number = tiers.length,
): Promise<void> {
  const query = { report, version, timed: true };
  async function fill({ space, promoteTtl }: Tier, behind: readonly Tier[]): Promise<void> {
    const { lease } = await space.readOrLease(key, { ...query, accept: () => false });
    if (!lease) return;
    try {
      const readAt = performance.now();
      const stored = (await readCopy(behind, key, query, readFar)) ?? (await readFar(key, query));
      const ttl = Math.min(stored?.ttlRemaining ?? 0, promoteTtl) - (performance.now() - readAt);
      if (!stored || ttl < 1) return await lease.release();
      // The end of a shortened copy is no reason to refresh early, which the compute time would cause.
      const computeTime = stored.ttlRemaining > promoteTtl ? undefined : stored.computeTime;
      await lease.commit({ ...stored, expiresIn: Math.floor(ttl), grace: 0, computeTime });
    } catch (error) {
      void lease.release();
      throw error;
    }
  }
  for (let at = count - 1; at >= 0; at--) {
    if (!(await tiers[at]!.isUsable())) continue;
    await fill(tiers[at]!, tiers.slice(at + 1)).catch((error) => reportFailure(error, report));
  }
}
