import { ignore } from '../../core/awaitable';
import type { Call } from '../../core/call';
import type { Cache } from '../../core/layer';
import type { Lease, Report } from '../space';
import type { Label } from './translation';

/** The store's side of one run: reading and waiting, then perhaps computing and committing. */
export class Flight {
  phase: 'reading' | 'computing' | 'committing' = 'reading';
  /** The run's result is current as of this moment, so it suits every call that came earlier. */
  asOf = 0;
  lease: Lease | undefined;
  /** Whether the store has failed it. It then waits for the store no more. */
  isCutOff = false;
  /** Whether its callers have their answer, which a `timeout` may have given them. */
  isOver = false;
  /** What has been reset since its latest request began, and so must not become a local copy. */
  spoiled: 'nothing' | 'tags' | 'all' = 'all';
  /** When its latest request began, on the cache's clock. */
  askedAt = 0;
  /** With `onError: 'throw'`: the fault that its callers are to get. */
  thrown: { error: unknown } | undefined;
  /** Its latest request. */
  request: Promise<unknown> | undefined;
  #releasing: Promise<void> | undefined;

  constructor(
    readonly cache: Cache,
    readonly call: Call,
    readonly label: Label,
  ) {}

  /** A fault is thrown only at the end, so that it cannot leave a lease behind. */
  readonly report: Report = (fault) => {
    if (this.isOver || this.thrown) return this.cache.warn(fault, 'store', this.call.key);
    try {
      this.cache.report(fault, 'store', this.call.key);
    } catch (error) {
      this.thrown = { error };
    }
  };

  /** Gives up the lease, unless the commit has begun. */
  release(): Promise<void> | undefined {
    const { lease } = this;
    this.lease = undefined;
    if (lease && this.phase !== 'committing') this.#releasing = lease.release();
    return this.#releasing;
  }

  /** Resolves once it holds no lease and has no request on the way. Its run must be revoked. */
  async standDown(): Promise<void> {
    await this.request?.catch(ignore);
    await this.release();
  }
}
