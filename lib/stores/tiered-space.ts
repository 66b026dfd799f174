import { ignore } from '../core/awaitable';
import { scatter } from './scatter';
import { isFresh, obey } from './space';
import type { Claim, Draft, Notice, Query, Report, Snapshot, Space, Stored, Turn } from './space';

export interface Promotion {
  readonly promoteTtl: number;
  readonly canListNear: boolean;
  /** Waits for the resets that the near tier has been told of, and says whether to use it. */
  isNearUsable(): Promise<boolean>;
}

/**
 * A near space that holds copies of a far one. Every change goes to the far space first: in the
 * other order, a reader could copy the old value back between the two.
 */
export class TieredSpace implements Space {
  constructor(
    readonly near: Space,
    readonly far: Space,
    readonly promotion: Promotion,
    readonly onNearChange?: (notice: Notice) => Promise<void>,
  ) {}

  async read(keys: readonly string[], query: Query): Promise<(Stored | undefined)[]> {
    const copies = await this.#copies(keys, query);
    const missing = keys.filter((_, at) => !copies[at]);
    const found = await this.far.read(missing, query);
    await this.#promote(
      found.filter((stored) => stored !== undefined),
      query.report,
    );
    let next = 0;
    return keys.map((_, at) => copies[at] ?? found[next++]);
  }

  async claim(keys: readonly string[], claim: Claim): Promise<Turn[]> {
    const { version, report, accept = isFresh } = claim;
    const isWanted = (copy: Stored): boolean => copy.version === version && accept(copy);
    const copies = claim.force ? [] : await this.#copies(keys, { ...claim, accept: isWanted });
    const missing = keys.filter((_, at) => !copies[at]);
    const turns = await this.far.claim(missing, claim);
    const hits = turns.flatMap((turn) =>
      turn.state === 'hit' && !turn.isFallback ? turn.stored : [],
    );
    await this.#promote(hits, report);

    let next = 0;
    return keys.map((key, at): Turn => {
      const stored = copies[at];
      const turn: Turn = stored ? { state: 'hit', stored } : turns[next++]!;
      if (turn.state !== 'leased' || turn.isFallback) return turn;
      const commit = async (draft: Draft): Promise<boolean> => {
        const isStored = await turn.lease.commit(draft);
        if (!isStored) return false;
        const isReplacement = claim.force || turn.stored;
        await (isReplacement ? this.#outdate({ keys: [key] }) : this.near.remove([key]))
          .then(() => this.#promote([{ key, version }], report))
          .catch(report);
        return true;
      };
      return { ...turn, lease: { ...turn.lease, commit } };
    });
  }

  async inspect(keys: readonly string[], report: Report): Promise<Snapshot[]> {
    return (await this.far.inspect(keys, report)).map(({ stored, replace, remove }, at) => {
      const dropCopy = async (isApplied: boolean): Promise<boolean> => {
        // The write has happened, and a rejection would invite the caller to repeat it.
        if (isApplied) await this.#outdate({ keys: [keys[at]!] }).catch(report);
        return isApplied;
      };
      return {
        stored,
        replace: (draft, keep) => replace(draft, keep).then(dropCopy),
        remove: () => remove().then(dropCopy),
      };
    });
  }

  async put(drafts: readonly (readonly [string, Draft])[]): Promise<void> {
    const written = drafts.map(([key, { version }]) => ({ key, version }));
    await this.#change({ keys: written.map(({ key }) => key) }, this.far.put(drafts));
    await this.#promote(written, ignore);
  }

  touch(key: string, query: Query, ttl?: number): Promise<Stored | undefined> {
    const work = this.far.touch(key, query, ttl);
    return ttl === undefined ? work : this.#change({ keys: [key] }, work);
  }

  remove(keys: readonly string[]): Promise<boolean[]> {
    return this.#change({ keys }, this.far.remove(keys));
  }

  resetTags(tags: readonly string[]): Promise<void> {
    return this.#change({ tags }, this.far.resetTags(tags));
  }

  reset(): Promise<void> {
    return this.#change({}, this.far.reset());
  }

  async tidy(report: Report): Promise<void> {
    await Promise.all([this.near.tidy(report), this.far.tidy(report)]);
  }

  list(report: Report): AsyncIterable<Stored[]> {
    return this.far.list(report);
  }

  async *keys(): AsyncGenerator<string[]> {
    yield* this.far.keys();
    // A copy can outlive an original that was evicted.
    if (this.promotion.canListNear) yield* this.near.keys();
  }

  prune(): Promise<number> {
    return this.far.prune();
  }

  lock(key: string, ttl: number): Promise<string | undefined> {
    return this.far.lock(key, ttl);
  }

  unlock(key: string, token: string): Promise<boolean> {
    return this.far.unlock(key, token);
  }

  async #copies(keys: readonly string[], query: Query): Promise<(Stored | undefined)[]> {
    return (await this.promotion.isNearUsable()) ? this.near.read(keys, query) : [];
  }

  async #change<R>(notice: Notice, work: Promise<R>): Promise<R> {
    const result = await work.finally(() => obey(this.near, notice));
    await this.onNearChange?.(notice);
    return result;
  }

  #outdate(notice: Notice): Promise<void> {
    return this.#change(notice, Promise.resolve());
  }

  /**
   * A copy is a computation like any other: the near slot is leased first and the far value read
   * after, so a reset that lands in between revokes the lease.
   */
  async #promote(entries: Pick<Stored, 'key' | 'version'>[], report: Report): Promise<void> {
    if (entries.length === 0 || !(await this.promotion.isNearUsable())) return;
    const copy = async (version: string | undefined, own: typeof entries): Promise<void[]> => {
      const keys = own.map(({ key }) => key);
      const turns = await this.near.claim(keys, { version, report, accept: () => false });
      const leased = turns.flatMap((turn, at) =>
        turn.state === 'leased' ? { key: keys[at]!, lease: turn.lease } : [],
      );
      const readAt = performance.now();
      const originals = await this.far.read(
        leased.map(({ key }) => key),
        { report, timed: true, accept: (stored) => stored.version === version },
      );
      const elapsed = performance.now() - readAt;
      return Promise.all(
        leased.map(async ({ lease }, at) => {
          const stored = originals[at];
          const ttl = Math.min(stored?.ttlRemaining ?? 0, this.promotion.promoteTtl) - elapsed;
          if (!stored || ttl < 1) return lease.release();
          // The end of a shortened copy is no reason to refresh early, which the compute time would cause.
          const isShortened = stored.ttlRemaining > this.promotion.promoteTtl;
          const computeTime = isShortened ? undefined : stored.computeTime;
          await lease
            .commit({ ...stored, expiresIn: Math.floor(ttl), grace: 0, computeTime })
            .catch((error) => (report(error), lease.release()));
        }),
      );
    };
    await scatter(entries, ({ version }) => version, copy);
  }
}
