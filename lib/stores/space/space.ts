import { ignore } from '../../calls/awaitable';
import type { Activity } from '../connection/activity';
import type { Broadcast, Listener } from '../connection/broadcast';
import { gather } from '../connection/gather';
import { Priority } from '../connection/queue';
import type { Server } from '../connection/server';
import { finishAll, reportFailure } from '../errors';
import type { Report } from '../errors';
import type { Packed } from '../format/codec';
import { STAMP_LENGTH, newStamp, seal } from '../format/envelope';
import { Layout, rootOf } from '../format/keys';
import type { Notice } from '../format/messages';
import type { Settings } from '../settings';
import { pause } from '../timers';
import { takeLease } from './lease';
import { Partition } from './partition';
import { prune, tidy } from './sweep';
import { promote, readCopy } from './tiers';
import type { Tier } from './tiers';
import { accepted, examining } from './types';
import type { Draft, Lease, LeaseQuery, Lookup, Owner, Query, Stored } from './types';
import { envelop, replace, slotTtlOf, touch } from './writes';

/** What the spaces of one store share. */
export interface Cluster {
  readonly servers: readonly Server[];
  readonly broadcast: Broadcast;
  readonly activity: Activity;
  /** The position in `servers` of the one that holds an address. */
  locate(address: string): number;
  /** The same space in the in-process fallback, which exists once it has been `needed`. */
  fallback(id: string, needed: boolean, opener?: Opener): Space | undefined;
}

/** Who opens a space. */
export interface Opener {
  readonly owner?: Owner;
  /** The id of the space whose resets of tags reach this one too. A key-value cache has none. */
  readonly sharedSpace?: string;
  /** Which changes are broadcast, for those who keep copies. Default: none. */
  readonly announces?: 'all' | 'removals';
  /** Is not told of the changes that are made through this opening. */
  readonly source?: Listener;
  /** The nearest first. */
  readonly tiers?: readonly Tier[];
}

/** What a key held at one moment, and the means to write it only if nothing has changed since. */
export interface Inspection {
  /** Of any version. Absent for a bare lease and for a dead or damaged entry. */
  readonly stored: Stored | undefined;
  /** Whether it applied. `keep` leaves the stored value's deadline as it is. */
  readonly replace: (draft: Draft, keep: boolean) => Promise<boolean>;
  /** Whether it applied. */
  readonly remove: () => Promise<boolean>;
}

/**
 * The entries that one `reset()` removes: those of a function, or of a namespace of a key-value
 * cache. Each method acts on one key, and the connection makes batches of them.
 */
export class Space {
  readonly settings: Settings;
  readonly #layout: Layout;
  readonly #partitions: Partition[];
  readonly #tiers: readonly Tier[];
  readonly #announceKeys = gather((keys: (readonly string[])[]) =>
    this.#announce({ keys: keys.flat() }),
  );

  constructor(
    readonly cluster: Cluster,
    readonly id: string,
    readonly opener: Opener,
  ) {
    this.settings = cluster.broadcast.settings;
    const { owner, sharedSpace } = opener;
    const root = rootOf(this.settings.prefix);
    const shared = sharedSpace === undefined ? undefined : new Layout(root, sharedSpace);
    this.#layout = new Layout(root, id);
    this.#partitions = cluster.servers.map(
      (server) => new Partition(server, this.#layout, owner, shared),
    );
    this.#tiers = opener.tiers ?? [];
  }

  async read(key: string, query: Query): Promise<Stored | undefined> {
    if (this.#tiers.length === 0) return this.#readFar(key, query);
    const copy = await readCopy(this.#tiers, key, query, this.#readFar);
    const stored = copy ?? (await this.#readFar(key, query));
    if (stored && !copy) await promote(this.#tiers, key, query, this.#readFar);
    return stored;
  }

  /** Reads a key, and leases it if that gives no value. It never waits for another caller. */
  async readOrLease(key: string, query: LeaseQuery): Promise<Lookup> {
    const { force = false, timed = false, version, report } = query;
    const hasTiers = this.#tiers.length > 0;
    const copy = hasTiers && !force && (await readCopy(this.#tiers, key, query, this.#readFar));
    if (copy) return { stored: copy };
    const partition = this.#partitionOf(key);
    let lookup: Lookup;
    try {
      if (query.isNew) partition.server.shed();
      const slot = await partition.read(this.#layout.entry(key), timed || force, report);
      const wait = force ? undefined : examining(slot.stored, query);
      if (wait) await wait;
      const stored = force ? undefined : accepted(slot.stored, query);
      // A value that stays beside its lease must keep its lifetime, so that must be known.
      const stays =
        !stored && slot.stored && slot.stored.version === version && !query.discards?.();
      if (stays && Number.isNaN(slot.readAt))
        return this.readOrLease(key, { ...query, timed: true, isNew: false });
      lookup = stored ? { stored } : await takeLease(partition, key, slot, query);
    } catch (error) {
      if (!query.fallbackTtl || partition.server.breaker.state === 'closed') throw error;
      reportFailure(error, report);
      return this.#fallBack(key, query, query.fallbackTtl);
    }
    if (lookup.stored && hasTiers) await promote(this.#tiers, key, query, this.#readFar);
    return lookup.lease ? { lease: this.#spreading(key, lookup, query) } : lookup;
  }

  /** A timed read of the tier that holds the leases, for a read-modify-write. */
  async inspect(key: string, report: Report): Promise<Inspection> {
    const partition = this.#partitionOf(key);
    const slot = await partition.read(this.#layout.entry(key), true, report, Priority.urgent);
    const { address, stored } = slot;
    const remove = async (): Promise<boolean> =>
      !stored || partition.server.write({ op: 'delete', key: address, stamp: stored.stamp });
    return {
      stored,
      replace: (draft, keep) =>
        this.#changeIf(key, replace(partition, key, slot, draft, keep), report),
      remove: () => this.#changeIf(key, remove(), report, true),
    };
  }

  /** Writes whatever the slot holds, and so revokes its lease. */
  async put(key: string, draft: Draft, packed: Packed): Promise<void> {
    const partition = this.#partitionOf(key);
    const slot = { op: 'set', key: this.#layout.entry(key), ttl: slotTtlOf(draft) } as const;
    const writing = envelop(partition, key, draft, packed).then((envelope) =>
      partition.server.write({ ...slot, value: seal(envelope) }, Priority.normal),
    );
    await this.#change({ keys: [key] }, writing);
    await promote(this.#tiers, key, { report: ignore, version: draft.version }, this.#readFar);
  }

  /** Restarts a lifetime, by default the one that the value was given. Gives the value, if live. */
  async touch(key: string, query: Query, ttl?: number): Promise<Stored | undefined> {
    const partition = this.#partitionOf(key);
    for (let round = 0; ; round++) {
      const slot = await partition.read(this.#layout.entry(key), true, query.report);
      const stored = accepted(slot.stored, query);
      if (!stored) return undefined;
      const life = ttl ?? stored.ttl;
      const work = touch(partition, slot, life);
      // Only a shorter life can leave a copy that outlives the entry.
      const isShorter = life < stored.ttlRemaining;
      if (await (isShorter ? this.#change({ keys: [key] }, work) : work)) {
        return { ...stored, ttl: life, ttlRemaining: life };
      }
      await pause(this.settings.waitInterval, round);
    }
  }

  /** Whether the key held anything: a value, a lease or a dead entry. */
  async remove(key: string): Promise<boolean> {
    const change = { op: 'delete', key: this.#layout.entry(key) } as const;
    const removing = this.#partitionOf(key).server.write(change, Priority.reset);
    return this.#change({ keys: [key] }, removing, true);
  }

  /** Ends the entries with these tags, or else all of them, and leaves their room to `tidy`. */
  async reset(tags?: readonly string[]): Promise<void> {
    if (tags?.length === 0) return;
    const resetting = this.#partitions.map(({ generations }) => generations.reset(tags));
    await this.#change({ tags }, finishAll(resetting), true);
  }

  /** Removes what a notice names. */
  forget({ keys, tags }: Notice): Promise<unknown> {
    return keys ? finishAll(keys.map((key) => this.remove(key))) : this.reset(tags);
  }

  /** Removes the keys that a predicate matched, and tells those who keep what no listing shows. */
  async removeMatches(keys: readonly string[]): Promise<void> {
    await this.forget({ keys });
    await this.#announce({ keys: [], where: true });
  }

  /** Frees the room of dead and damaged entries and of unused tags. Gives how many entries went. */
  async prune(): Promise<number> {
    return (await finishAll(this.#partitions.map(prune))).reduce((sum, count) => sum + count);
  }

  /** As `prune`, but it does nothing where keys cannot be listed, and reports its failure. */
  async tidy(report: Report): Promise<void> {
    const listable = this.#partitions.filter(({ server }) => server.driver.keys !== undefined);
    const ofTiers = this.#tiers.map(({ space }) => space.tidy(report));
    await finishAll<unknown>([...listable.map(tidy), ...ofTiers]).catch(report);
  }

  /** Every value, stale ones too, timed, a page at a time. */
  async *list(report: Report): AsyncGenerator<Stored[]> {
    for (const partition of this.#partitions) {
      for await (const page of partition.server.pages(this.#layout.entries)) {
        const slots = await Promise.all(page.map((at) => partition.read(at, true, report)));
        yield slots.flatMap(({ stored }) => stored ?? []);
      }
    }
  }

  /** The keys that hold a value or a lease, a page at a time. Some may repeat, or be dead. */
  async *keys(): AsyncGenerator<string[]> {
    for (const partition of this.#partitions) {
      const keyAt = async (address: string): Promise<string | undefined> =>
        this.#layout.keyAt(address) ?? (await partition.read(address, false)).envelope?.header.key;
      for await (const page of partition.server.pages(this.#layout.entries)) {
        yield (await Promise.all(page.map(keyAt))).filter((key) => key !== undefined);
      }
    }
    // A copy can outlive an original that was evicted.
    for (const { space, canList } of this.#tiers) if (canList) yield* space.keys();
  }

  /** The holder's token, or nothing if the lock is taken. No reset frees a lock. */
  async lock(name: string, ttl: number): Promise<string | undefined> {
    const key = this.#layout.lock(name);
    const token = newStamp();
    try {
      const add = { op: 'add', key, value: token, ttl: slotTtlOf({ ttl }) } as const;
      return (await this.#serverAt(key).write(add, Priority.normal)) ? token : undefined;
    } catch (error) {
      // The write may have landed, and nobody would hold its token.
      this.unlock(name, token).catch(ignore);
      throw error;
    }
  }

  /** Whether `token` still held the lock. */
  async unlock(name: string, token: string): Promise<boolean> {
    // A part of a token would match as a stamp does.
    if (token.length !== STAMP_LENGTH || !/^[!-~]+$/.test(token)) return false;
    const key = this.#layout.lock(name);
    return this.#serverAt(key).write({ op: 'delete', key, stamp: token }, Priority.reset);
  }

  refusesWrites(key: string): boolean {
    return this.#partitionOf(key).server.refusesWrites;
  }

  #serverAt(address: string): Server {
    return this.cluster.servers[this.cluster.locate(address)]!;
  }

  #partitionOf(key: string): Partition {
    const partitions = this.#partitions;
    return partitions[partitions.length > 1 ? this.cluster.locate(this.#layout.entry(key)) : 0]!;
  }

  readonly #readFar = async (key: string, query: Query): Promise<Stored | undefined> => {
    const { timed = false, report } = query;
    const slot = await this.#partitionOf(key).read(this.#layout.entry(key), timed, report);
    const wait = examining(slot.stored, query);
    if (wait) await wait;
    return accepted(slot.stored, query);
  };

  #announce(notice: Notice): Promise<void> {
    return this.cluster.broadcast.announce(this.id, notice, this.opener.source);
  }

  /**
   * Waits for a write, and then ends the copies that it outdates, also if it failed. They go from the
   * farthest to the nearest: in the other order, a reader could copy the old value back in between.
   */
  async #change<R>(notice: Notice, work: Promise<R>, isRemoval = false): Promise<R> {
    const steps: Promise<unknown>[] = [work];
    const [{ status }] = await Promise.allSettled([work]);
    const copies = [
      ...this.#tiers.map(({ space }) => space),
      this.cluster.fallback(this.id, false),
    ];
    for (const space of copies.reverse()) {
      const forgetting = space?.forget(notice);
      if (forgetting) steps.push(forgetting);
      await forgetting?.catch(ignore);
    }
    const { announces } = this.opener;
    if (announces === 'all' || (announces && isRemoval)) {
      const telling = notice.keys ? this.#announceKeys(notice.keys) : this.#announce(notice);
      // After a failure the caller has waited for one timeout, and does not wait for a second.
      if (status === 'fulfilled') steps.push(telling);
      else telling.catch(ignore);
    }
    await finishAll(steps);
    return work;
  }

  /** A guarded write that applied does not fail with its broadcast: its caller would repeat it. */
  async #changeIf(
    key: string,
    work: Promise<boolean>,
    report: Report,
    isRemoval = false,
  ): Promise<boolean> {
    const change = (): Promise<boolean> => this.#change({ keys: [key] }, work, isRemoval);
    const isApplied = await work.catch(change);
    if (isApplied) await change().catch(report);
    return isApplied;
  }

  /** A lease whose outcome reaches the copies: it outdates those of an old value, and fills the tiers. */
  #spreading(key: string, lookup: Lookup, query: LeaseQuery): Lease {
    const lease = lookup.lease!;
    const replaces = query.force || lookup.replaces;
    const commit = async (draft: Draft): Promise<boolean> => {
      if (!(await lease.commit(draft))) return false;
      if (replaces) await this.#change({ keys: [key] }, Promise.resolve()).catch(query.report);
      await promote(this.#tiers, key, query, this.#readFar);
      return true;
    };
    const discard = (): Promise<boolean> =>
      this.#changeIf(key, lease.discard(), query.report, true);
    return { ...lease, commit, discard: replaces ? discard : lease.discard };
  }

  async #fallBack(key: string, query: LeaseQuery, ttl: number): Promise<Lookup> {
    const fallback = this.cluster.fallback(this.id, true, this.opener)!;
    const { stored, lease } = await fallback.readOrLease(key, query);
    const commit = (draft: Draft): Promise<boolean> =>
      lease!.commit({ ...draft, expiresIn: Math.min(draft.expiresIn ?? draft.ttl, ttl), grace: 0 });
    return { stored, lease: lease && { ...lease, commit }, isFallback: true };
  }
}
