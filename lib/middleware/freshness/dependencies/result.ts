import type { Call } from '../../../core/call';
import type { Cache } from '../../../core/layer';
import type { Weak } from '../../../weak';

/** The cache that a result is of, as the graph sees it. */
export interface Owner {
  readonly cache: Cache;
  /** Names the result's call in a message. */
  describe(result: Result): string;
  /** Keeps its run, if that is pending, from being joined or stored. */
  revoke(result: Result): void;
  /** Takes it out of the cache, be it an entry or a failure. This runs the user's listeners. */
  evict(result: Result): void;
  /** Brings its entry's expiry forward to its `limit`. */
  shorten(result: Result): void;
  /** Hears that the graph has let go of it. */
  forget(result: Result): void;
}

/** A cache's place in the graph. It outlives the cache, so that its results can then be let go. */
export interface Membership {
  readonly owner: Weak<Owner>;
  readonly results: Set<Result>;
}

/**
 * A vertex of the graph: what one run of one call gave, or will give. A call that has run again has
 * several, because each run may have read something else.
 *
 * It holds no key, value or cache. So no edge keeps a dropped function or instance alive, and a
 * chain through one still holds.
 */
export class Result {
  /** What its run read, and how many times. */
  inputs: Map<Result, number> | undefined;
  /** The results whose runs read it. */
  dependents: Set<Result> | undefined;
  state: 'running' | 'returned' | 'failed';
  /** Whether the cache has yet to decide what becomes of its run. */
  isPending: boolean;
  /** Whether the cache answers calls with it. */
  isHeld: boolean = false;
  /** Whether it is a failure that the cache may repeat to later calls. */
  isRemembered: boolean = false;
  /** Whether something that it read has been reset. */
  isOutdated: boolean = false;
  /** The earliest expiry among what it read, on its own cache's clock. */
  limit: number = Infinity;
  /** When it turns stale: at `limit`, or sooner by a lifetime of its own. */
  expiresAt: number = Infinity;
  tags: Set<string> | undefined;
  /** Whether it has taken on too many tags to list. Its inputs then have the others. */
  hasUnlistedTags: boolean = false;
  /** Set on the one vertex that stands for all that a batch has read. It is each run's input. */
  asBatch: { runningMembers: number; readonly firstCall: Weak<Call> } | undefined;
  /** For a run of that batch: that vertex. */
  batch: Result | undefined;
  /** What is linked in its place, by a reader that it depends on itself. */
  standIn: Result | undefined;
  /** Among running results, one that waits has a lower level than the one that it waits for. */
  level: number = 0;
  readonly membership: Membership | undefined;

  constructor(membership: Membership | undefined, state: Result['state']) {
    this.membership = membership;
    this.state = state;
    this.isPending = state === 'running';
    membership?.results.add(this);
  }

  /** Nothing once the cache has been collected. */
  get owner(): Owner | undefined {
    return this.membership?.owner.deref();
  }

  /** An entry that read nothing, and that nothing has read, needs no vertex until it is read. */
  get isNeeded(): boolean {
    if (this.isPending || this.dependents?.size) return true;
    return (this.isHeld || this.isRemembered) && (this.isOutdated || !!this.inputs?.size);
  }

  tag(tags: Iterable<string>): void {
    for (const tag of tags) (this.tags ??= new Set()).add(tag);
  }

  link(input: Result): void {
    const inputs = (this.inputs ??= new Map<Result, number>());
    inputs.set(input, (inputs.get(input) ?? 0) + 1);
    (input.dependents ??= new Set()).add(this);
  }

  /** Takes back one `link`. The edge stays if another read needs it. */
  unlink(input: Result): void {
    const count = this.inputs?.get(input) ?? 0;
    if (count > 1) this.inputs!.set(input, count - 1);
    else this.cut(input);
  }

  cut(input: Result): void {
    this.inputs?.delete(input);
    input.dependents?.delete(this);
    input.release();
  }

  /** Lets go of it unless it is needed, and then of whatever only it needed, without recursion. */
  release(): void {
    if (this.isNeeded) return;
    const candidates: Result[] = [this];
    for (let result = candidates.pop(); result; result = candidates.pop()) {
      if (result.isNeeded || !result.membership?.results.delete(result)) continue;
      result.owner?.forget(result);
      for (const input of result.inputs?.keys() ?? []) {
        input.dependents!.delete(result);
        candidates.push(input);
      }
      result.inputs = result.dependents = result.batch = result.standIn = undefined;
    }
  }
}
