import type { Call } from '../../../core/call';
import { ContextVariable } from '../context';
import { finalizer, weakly } from '../../../weak';
import type { Weak } from '../../../weak';
import { Result } from './result';
import type { Membership, Owner } from './result';

/** What the code inside a run finds in its async context. */
export interface RunContext {
  /** Nothing where a layer, such as `audit`, runs the function outside any run. */
  readonly result: Result | undefined;
  /** For a run of `batched`: its call, which leads to the others of its batch. */
  readonly batched?: Weak<Call>;
}

/** A finalizer holds this strongly, so it must not be a closure that can see a cache. */
function abandon({ results }: Membership): void {
  for (const result of results) {
    result.isHeld = result.isPending = result.isRemembered = false;
    result.release();
  }
}

/** What the functions that were given one `dependencies()` share: resets, and who is reading. */
export class Graph {
  /** Counts the runs and the resets that are under way. */
  activity: number = 0;
  readonly context: ContextVariable<RunContext> = new ContextVariable();
  /** The results of the calls that `batched` has been given. */
  readonly batchedResults: WeakMap<Call, Result> = new WeakMap();
  /** The one input of an entry whose true inputs are unknown. Every reset reaches it. */
  readonly anything: Result = new Result(undefined, 'returned');
  readonly #finalizer: FinalizationRegistry<Membership> | undefined = finalizer(abandon);
  readonly #batches: WeakMap<readonly Call[], Result | undefined> = new WeakMap();
  /** Outdated results that their caches still have, innermost first, from `#evicted` on. */
  #outdated: Result[] = [];
  #evicted: number = 0;
  #openResets: number = 0;

  admit(owner: Owner): Membership {
    const membership = { owner: weakly(owner), results: new Set<Result>() };
    this.#finalizer?.register(owner, membership);
    return membership;
  }

  /** Whether a call that is made now needs no edge, and can meet no outdated entry. */
  get isAtRest(): boolean {
    return this.activity === 0 || (this.#outdated.length === 0 && this.context.get() === undefined);
  }

  /** What depends on a call which is made now: a run, a batch, or nothing. */
  reader(): Result | undefined {
    const context = this.context.get();
    if (context === undefined) return undefined;
    const calls = context.batched?.deref()?.batch;
    const reader = calls && calls.length > 1 ? this.#vertexOf(calls) : context.result;
    return reader?.state === 'running' && !reader.isOutdated ? reader : undefined;
  }

  /** It is made when a batch first reads something. */
  #vertexOf(calls: readonly Call[]): Result | undefined {
    if (this.#batches.has(calls)) return this.#batches.get(calls);
    const members = calls
      .map((call) => this.batchedResults.get(call))
      .filter((run): run is Result => run?.state === 'running' && !run.isOutdated);
    const batch = members[0] && new Result(members[0].membership, 'running');
    this.#batches.set(calls, batch);
    if (!batch) return undefined;
    // Its members keep it, as they do any other input.
    batch.isPending = false;
    batch.asBatch = { runningMembers: members.length, firstCall: weakly(calls[0]!) };
    for (const member of members) {
      member.link((member.batch = batch));
      batch.level = Math.max(batch.level, member.level + 1);
    }
    return batch;
  }

  /**
   * Outdates what depends on `sources`, lets `change` reset those themselves, and then evicts.
   * Every run is beaten before any listener runs, and a listener's call evicts the rest first.
   *
   * @param spared a result that stays, though it read one of `sources`
   */
  reset<T>(sources: readonly Result[], change?: () => T, spared?: Result): T | undefined {
    this.activity++;
    this.#openResets++;
    try {
      this.#outdate([...sources, this.anything], spared);
      return change?.();
    } finally {
      try {
        if (--this.#openResets === 0) this.evictOutdated();
      } finally {
        this.activity--;
      }
    }
  }

  evictOutdated(): void {
    if (this.#outdated.length === 0) return;
    this.#openResets++;
    try {
      while (this.#evicted < this.#outdated.length) {
        const result = this.#outdated[this.#evicted++]!;
        result.owner?.evict(result);
      }
      this.#outdated = [];
      this.#evicted = 0;
    } finally {
      this.#openResets--;
    }
  }

  /** It runs none of the user's code, and works from a list, so that no chain is too long. */
  #outdate(reached: Result[], spared: Result | undefined): void {
    const sourceCount = reached.length;
    for (const { dependents } of reached) {
      for (const result of dependents ?? []) {
        if (result.isOutdated || result === spared) continue;
        result.isOutdated = true;
        if (result.isPending) result.owner?.revoke(result);
        if (result.isHeld || result.isPending || result.isRemembered) this.#outdated.push(result);
        reached.push(result);
      }
    }
    for (const result of reached.slice(sourceCount)) {
      for (const input of result.inputs?.keys() ?? []) result.cut(input);
    }
  }
}
