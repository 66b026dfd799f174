import { STUCK_AFTER } from '../../calls/advisor';
import type { Cache } from '../../core/layer';
import { MemoizeError } from '../../errors';

export interface Watch {
  /** Hears that a call has joined one of the batch's runs. */
  readonly awaited: () => void;
  readonly stop: () => void;
}

/**
 * Gives advice if a batch is not loaded in time. One that waits for itself makes its own last call,
 * so no later one may come to notice. Nothing where a time limit will end it.
 */
export function watchForStuck(cache: Cache): Watch | undefined {
  if (cache.traits.limitsTime) return undefined;
  const timer = setTimeout(() => {
    const message =
      `${cache.name || 'The function'} has a batch pending for 30 s. If loadMany awaits calls of ` +
      'this function, return a promise for each key instead, and let no two await each other. ' +
      'Otherwise use `timeout`.';
    cache.tell(new MemoizeError('STUCK_RUN', message), 'advice', undefined, true);
  }, STUCK_AFTER);
  const { ref, unref } = timer as Partial<Record<'ref' | 'unref', () => void>>;
  unref?.call(timer);
  // A program whose batch has joined itself would otherwise just end, with no word of why.
  return { awaited: () => ref?.call(timer), stop: () => clearTimeout(timer) };
}
