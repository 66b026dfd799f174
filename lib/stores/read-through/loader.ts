import { ignore } from '../../calls/awaitable';
import type { Call } from '../../core/call';
import { gather } from '../connection/gather';
import type { Barrier } from '../connection/gather';
import { reportFailure } from '../errors';
import type { Report } from '../errors';
import type { Space } from '../space/space';
import type { Draft, Query, Stored } from '../space/types';
import { pause } from '../timers';
import { Ordering } from './ordering';

/** How long past its expiry a value may be served. */
export type StaleWindows = Readonly<Record<'staleWhileRevalidate' | 'staleIfError', number>>;

/** A stored value in a front's own form. */
export interface Candidate<R> {
  readonly result: R;
  /** False too for a value that is due for an early refresh. */
  readonly isFresh: boolean;
  /** Absent where no value is served unless it is fresh. */
  readonly windows: StaleWindows | undefined;
}

/** `'refused'`: a reset or another write came first. `'unfit'`: no try could store the value. */
export type CommitOutcome = 'stored' | 'refused' | 'unfit' | 'failed';

/** What a front, the memoizer or the key-value cache, tells the read-through about one call. */
export interface Loader<R> {
  readonly key: string;
  /** Only calls with the same id share a run. */
  readonly id: string;
  /** The id of a run that would replace its value in the background. */
  readonly revalidationId: string;
  readonly version: string | undefined;
  readonly cause: Call['cause'];
  /** With the cause `'revalidate'`: when the value that is to be replaced was written. */
  readonly outdated?: number | undefined;
  /** The tags that the result is sure to have, and whether it may have others. */
  readonly tags: readonly string[] | undefined;
  readonly mayAddTags: boolean;
  /** Whether a hit must learn its remaining lifetime, which costs the server more. */
  readonly timed: boolean;
  /** How long a value lives in the in-process fallback. Default: a second. */
  readonly fallbackTtl?: number | undefined;
  readonly report: Report;
  /** Makes the calls of one turn compute in one turn, however many round trips each lookup takes. */
  readonly barrier: Barrier | undefined;
  /** Whether its result belongs to its key, which changed arguments can undo. */
  readonly isShareable: boolean;
  /** With `onError: 'throw'`: whether its callers get a fault, which no stale value may hide. */
  readonly hasThrown: boolean;
  /** Whether this process has since begun something that keeps later calls from sharing the run. */
  isOvertaken(): boolean;
  /** Whether a failure means only that all the callers whom the run knew of have left. */
  isAbandoned(error: unknown): boolean;
  /** Hears that the store no longer vouches for the run. */
  onLost?(): void;
  /** Whether a removal or a newer run has beaten the call. It then computes for its own callers. */
  isCancelled(): boolean;
  beforeRead?(): Promise<void> | undefined;
  /**
   * Nothing for a value that must not be used at all.
   * @param isAside whether it was read beside the run, and not by it
   */
  restore(stored: Stored, isAside: boolean): Candidate<R> | undefined;
  /** What `restore` must wait for, if anything. It never rejects. */
  examine?(stored: Stored, isAside: boolean): Promise<void> | undefined;
  onHit(result: R, stored: Stored, isFallback: boolean): void;
  /** Starts a run that replaces the value which was written then, if the call can still be made. */
  revalidate(outdated: number | undefined): Promise<unknown> | undefined;
  /** Hears of a failure that no caller gets, because a stale value was served. */
  onRefreshError(error: unknown): void;
  compute(): R | Promise<R>;
  /** Nothing for a result that is not to be kept. Any other goes on to `afterCommit`. */
  draftOf(result: R): Draft | undefined;
  afterCommit(outcome: CommitOutcome, result: R, draft: Draft, isFallback: boolean): void;
}

/** What the calls on one space share, through one handle or cache. */
export class ReadThrough {
  readonly ordering: Ordering;
  /** The keys that wait in one turn wake together, so that they are read in one batch. */
  readonly pause = gather((rounds: number[]) =>
    pause(this.space.settings.waitInterval, rounds[0]!),
  );

  /** @param onBackground hears of work that may go on after its callers have their answers */
  constructor(
    readonly space: Space,
    readonly onBackground: (work: Promise<unknown>) => void = ignore,
  ) {
    this.ordering = new Ordering(space.cluster.activity);
  }

  background(work: Promise<unknown>): void {
    this.space.cluster.activity.add(work);
    this.onBackground(work);
  }

  /** A read that leases nothing. A failure is reported, and is a miss. */
  read(key: string, query: Query): Promise<Stored | undefined> {
    const reading = this.ordering.read(key, () => this.space.read(key, query));
    return reading.catch((error) => reportFailure(error, query.report));
  }
}
