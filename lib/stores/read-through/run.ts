import { ignore } from '../../calls/awaitable';
import type { Lease, Lookup, Stored } from '../space/types';
import type { Loader, ReadThrough } from './loader';

let lastMoment = 0;

/** A number that is greater each time. It orders events in this process, as no clock can. */
export const moment = (): number => ++lastMoment;

/** One call that is in flight, which later calls of its key in this process may share. */
export class Run<R, L extends Loader<R> = Loader<R>> {
  phase: 'reading' | 'computing' | 'committing' = 'reading';
  /** Its result is current as of this moment, so it suits every call that came earlier. */
  asOf = 0;
  /** Whether the store has failed it. It then waits for the store no more. */
  isCutOff = false;
  /** The end of its loader's barrier. */
  together: Promise<void> | undefined;
  lease: Lease | undefined;
  isFallback = false;
  /** Whether a later call has found that a reset has beaten it. */
  isLost = false;
  /** The value that answered it, if that is due to be replaced in the background. */
  servedStale: Stored | undefined;

  constructor(
    readonly through: ReadThrough,
    readonly loader: L,
  ) {}

  /** Whether it is to replace the value, however fresh that is. */
  get isReplacement(): boolean {
    return this.loader.cause === 'refresh' || this.loader.cause === 'warm';
  }

  beginComputing({ lease, isFallback = false }: Lookup): void {
    this.phase = 'computing';
    this.asOf = moment();
    this.lease = lease;
    this.isFallback = isFallback;
  }

  beginCommitting(): void {
    this.phase = 'committing';
    this.lease = undefined;
  }

  /** Gives up the lease, unless the commit has begun. */
  release(): Promise<void> | undefined {
    const releasing = this.lease?.release();
    this.lease = undefined;
    if (releasing) this.through.background(releasing);
    return releasing;
  }

  /**
   * Waits for the run on behalf of a later call. Any process may have reset the key since the run
   * began, and a call that starts after that must not get its result. So a result is current only if
   * it was read or begun after the call came, or if the store has vouched for it since.
   * @param outcome is told whether the result is sure to be current, should the run compute one
   * @returns nothing, and at once, if the run is known to be beaten
   */
  async join(
    outcome: (isCurrent: boolean) => Promise<R>,
    cameAt: number,
  ): Promise<{ result: R; isCurrent: boolean } | undefined> {
    const verdict =
      this.phase === 'computing' && this.asOf < cameAt ? await this.#check() : undefined;
    if (verdict === 'lost' && this.phase === 'computing') {
      this.isLost = true;
      this.loader.onLost?.();
      return undefined;
    }
    const isSure = verdict ? verdict === 'held' : this.phase === 'reading' || this.asOf > cameAt;
    const result = await outcome(isSure);
    // With the store down nobody can vouch, and sharing a run matters most.
    return {
      result,
      isCurrent: verdict ? verdict === 'held' : this.isCutOff || this.asOf > cameAt,
    };
  }

  /** Whether the computation still holds its lease. While the store is down, it is taken to. */
  async #check(): ReturnType<Lease['check']> {
    const { space } = this.through;
    const { key, mayAddTags } = this.loader;
    try {
      if (!this.isCutOff && !this.isFallback)
        return (await this.lease?.check(mayAddTags)) ?? 'doubtful';
      // The store cannot vouch for what began while it was down, so its return ends the sharing.
      // Where no lease is to be had, runs take turns, or every call would start one.
      await space.inspect(key, ignore);
      return space.refusesWrites(key) ? 'doubtful' : 'lost';
    } catch {
      return 'held';
    }
  }
}
