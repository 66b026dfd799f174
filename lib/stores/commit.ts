import { MemoizeError } from '../errors';
import type { Settings } from './settings';
import type { Draft, Lease, Report } from './space';
import { jitter, later } from './timers';

/** How long a value lives in the in-process fallback, unless `localTtl` says. */
export const FALLBACK_TTL = 1_000;

/** Waits before a busy key is claimed again: briefly at first, then for up to `waitInterval`. */
export function pause({ waitInterval }: Settings, round: number): Promise<void> {
  const delay = jitter(Math.min(waitInterval, 4 * 2 ** round));
  return new Promise((resolve) => setTimeout(resolve, delay));
}

/**
 * Commits for a caller who has a value and must not fail. A write that fails is tried once more, in
 * the background, and reported if that fails too. The lease's stamp makes the second try safe.
 * @returns `'refused'` if a reset or another write came first; `'unfit'` for a value that no try
 * could store
 */
export async function commit(
  lease: Lease,
  draft: Draft,
  { waitInterval }: Settings,
  report: Report,
): Promise<'stored' | 'refused' | 'unfit' | 'failed'> {
  try {
    return (await lease.commit(draft)) ? 'stored' : 'refused';
  } catch (error) {
    const giveUp = (): Promise<void> => (report(error), lease.release());
    if (error instanceof MemoizeError && !error.code.startsWith('STORE_')) {
      await giveUp();
      return 'unfit';
    }
    later(waitInterval, () => void lease.commit(draft).catch(giveUp));
    return 'failed';
  }
}
