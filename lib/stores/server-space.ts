import type { Opener } from './backend';
import type { Broadcast } from './broadcast';
import { claimOn } from './claim';
import { pause } from './commit';
import { STAMP_LENGTH, newStamp } from './format/envelope';
import { Layout, rootOf } from './format/keys';
import { finishAll, scatter } from './scatter';
import { reportFailure } from './server';
import type { Server } from './server';
import { Shelf } from './shelf';
import { isFresh, obey } from './space';
import type { Claim, Draft, Lease, Notice, Query, Report } from './space';
import type { Snapshot, Space, Stored, Turn } from './space';
import { sweep } from './sweep';
import { prepare, put, replace, slotTtlOf, touch, vacate } from './writes';

/** What the spaces of one store share. */
export interface Cluster {
  readonly servers: readonly Server[];
  readonly broadcast: Broadcast;
  locate(address: string): Server;
  /** The same space in the in-process fallback, which exists once it has been `needed`. */
  fallback(id: string, needed: boolean): Space | undefined;
}

/** A space on the servers of one driver. */
export class ServerSpace implements Space {
  readonly #layout: Layout;
  readonly #shelves: Shelf[];

  constructor(
    readonly cluster: Cluster,
    readonly id: string,
    readonly opener: Opener,
  ) {
    this.#layout = new Layout(rootOf(cluster.broadcast.settings.prefix), id);
    this.#shelves = cluster.servers.map((server) => new Shelf(server, this.#layout));
  }

  read(keys: readonly string[], query: Query): Promise<(Stored | undefined)[]> {
    const { timed = false, accept = isFresh, report } = query;
    return this.#spread(
      keys,
      async (shelf, own) =>
        (await shelf.look(own, timed, report)).map(({ stored }) =>
          stored && accept(stored) ? stored : undefined,
        ),
      (error, own) => (reportFailure(error, report), own.map(() => undefined)),
    );
  }

  claim(keys: readonly string[], claim: Claim): Promise<Turn[]> {
    return this.#spread(
      keys,
      (shelf, own) =>
        claimOn(shelf, own, claim).then((turns) =>
          turns.map((turn, at) => this.#announcing(turn, own[at]!, claim)),
        ),
      (error, own, shelf) => this.#fallBack(shelf?.server, own, claim, error),
    );
  }

  inspect(keys: readonly string[], report: Report): Promise<Snapshot[]> {
    const readAt = performance.now();
    return this.#spread(keys, async (shelf, own) =>
      (await shelf.look(own, true, report)).map((slot) => ({
        stored: slot.stored,
        replace: (draft, keep = false) =>
          this.#changeIf(slot.key!, replace(shelf, slot, readAt, draft, keep), report),
        remove: () => this.#changeIf(slot.key!, vacate(shelf, slot), report),
      })),
    );
  }

  async put(drafts: readonly (readonly [string, Draft])[]): Promise<void> {
    // All are serialized before any is written, so a value that cannot be changes nothing.
    const writes = await Promise.all(drafts.map((one) => prepare(this.#shelves[0]!, ...one)));
    const work = scatter(writes, ({ key }) => this.#shelfOf(key), put);
    await this.#change({ keys: writes.map(({ key }) => key) }, work);
  }

  async touch(key: string, query: Query, ttl?: number): Promise<Stored | undefined> {
    const shelf = this.#shelfOf(key);
    for (let round = 0; ; round++) {
      const slot = (await shelf.look([key], true, query.report))[0]!;
      const { stored } = slot;
      if (!stored || !(query.accept ?? isFresh)(stored)) return undefined;
      const life = ttl ?? stored.ttl;
      const work = touch(shelf, slot, life);
      // Only a shorter life can leave a copy that outlives the entry.
      const isDone = await (life < stored.ttlRemaining
        ? this.#change({ keys: [key] }, work)
        : work);
      if (isDone) return { ...stored, ttl: life, ttlRemaining: life };
      await pause(shelf.server.settings, round);
    }
  }

  remove(keys: readonly string[]): Promise<boolean[]> {
    const work = this.#spread(keys, async ({ server }, own) => {
      const deletes = own.map((key) => ({ op: 'delete', key: this.#layout.entry(key) }) as const);
      return [...(await server.write(deletes, true))];
    });
    return this.#change({ keys }, work);
  }

  async resetTags(tags: readonly string[]): Promise<void> {
    if (tags.length === 0) return;
    const work = finishAll(this.#shelves.map(({ generations }) => generations.resetTags(tags)));
    await this.#change({ tags }, work);
  }

  async reset(): Promise<void> {
    await this.#change({}, finishAll(this.#shelves.map(({ generations }) => generations.reset())));
  }

  async tidy(report: Report): Promise<void> {
    const listable = this.#shelves.filter(({ server }) => server.driver.keys !== undefined);
    await finishAll(listable.map(sweep)).catch(report);
  }

  async *list(report: Report): AsyncGenerator<Stored[]> {
    for (const shelf of this.#shelves) {
      for await (const page of shelf.server.pages(this.#layout.entries)) {
        const slots = await shelf.open(await shelf.survey(page, true), report);
        yield slots.flatMap(({ stored }) => stored ?? []);
      }
    }
  }

  async *keys(): AsyncGenerator<string[]> {
    const layout = this.#layout;
    for (const shelf of this.#shelves) {
      for await (const page of shelf.server.pages(layout.entries)) {
        const hashed = page.filter((address) => layout.keyAt(address) === undefined);
        const slots = hashed.length > 0 ? await shelf.survey(hashed, false) : [];
        yield [
          ...page.flatMap((address) => layout.keyAt(address) ?? []),
          ...slots.flatMap(({ envelope }) => envelope?.header.key ?? []),
        ];
      }
    }
  }

  async prune(): Promise<number> {
    return (await finishAll(this.#shelves.map(sweep))).reduce((sum, count) => sum + count);
  }

  async lock(name: string, ttl: number): Promise<string | undefined> {
    const key = this.#layout.lock(name);
    const token = newStamp();
    const add = { op: 'add', key, value: token, ttl: slotTtlOf({ ttl }) } as const;
    try {
      return (await this.cluster.locate(key).write([add]))[0] ? token : undefined;
    } catch (error) {
      // The write may have landed, and nobody would hold its token.
      this.unlock(name, token).catch(() => {});
      throw error;
    }
  }

  async unlock(name: string, token: string): Promise<boolean> {
    // A part of a token would match as a stamp does.
    if (token.length !== STAMP_LENGTH || !/^[!-~]+$/.test(token)) return false;
    const key = this.#layout.lock(name);
    return (await this.cluster.locate(key).write([{ op: 'delete', key, stamp: token }], true))[0]!;
  }

  #shelfOf(key: string): Shelf {
    const server = this.cluster.locate(this.#layout.entry(key));
    return this.#shelves.find((shelf) => shelf.server === server)!;
  }

  /** @param recover answers for the keys of a server that failed, or that could not be located */
  #spread<R>(
    keys: readonly string[],
    work: (shelf: Shelf, own: readonly string[]) => Promise<R[]>,
    recover?: (error: unknown, own: readonly string[], shelf?: Shelf) => R[] | Promise<R[]>,
  ): Promise<R[]> {
    const attempt = (shelf: Shelf, own: readonly string[]): Promise<R[]> =>
      work(shelf, own).catch(recover && ((error) => recover(error, own, shelf)));
    if (this.#shelves.length === 1 && keys.length > 0) return attempt(this.#shelves[0]!, keys);
    const answers = scatter(keys, (key) => this.#shelfOf(key), attempt);
    return answers.catch(recover && ((error) => recover(error, keys)));
  }

  /** Waits for a write, then tells those who keep copies. They are told of a failed one too. */
  async #change<R>(notice: Notice, work: Promise<R>): Promise<R> {
    const { cluster, id, opener } = this;
    const [outcome] = await Promise.allSettled([work]);
    const fallback = cluster.fallback(id, false);
    if (fallback) await obey(fallback, notice);
    if (!opener.announces) return work;
    const telling = cluster.broadcast.announce(id, notice, opener.source);
    // After a failure the caller has waited for one timeout, and does not wait for a second.
    if (outcome.status === 'fulfilled') await telling;
    else telling.catch(() => {});
    return work;
  }

  /** A guarded write that applied does not fail with its broadcast: its caller would repeat it. */
  async #changeIf(key: string, work: Promise<boolean>, report: Report): Promise<boolean> {
    const notice = { keys: [key] };
    const isApplied = await work.catch(() => this.#change(notice, work));
    if (isApplied) await this.#change(notice, work).catch(report);
    return isApplied;
  }

  /** A commit in place of a value outdates the copies of that value. */
  #announcing(turn: Turn, key: string, { force, report }: Claim): Turn {
    if (turn.state !== 'leased' || !this.opener.announces || !(force || turn.stored)) return turn;
    const commit: Lease['commit'] = async (draft) => {
      if (!(await turn.lease.commit(draft))) return false;
      await this.#change({ keys: [key] }, Promise.resolve()).catch(report);
      return true;
    };
    return { ...turn, lease: { ...turn.lease, commit } };
  }

  async #fallBack(
    server: Server | undefined,
    keys: readonly string[],
    claim: Claim,
    error: unknown,
  ): Promise<Turn[]> {
    reportFailure(error, claim.report);
    const { fallbackTtl } = claim;
    if (!fallbackTtl || !server || server.breaker.state === 'closed') {
      return keys.map(() => ({ state: 'failed', error }));
    }
    const turns = await this.cluster.fallback(this.id, true)!.claim(keys, claim);
    return turns.map((turn) => {
      if (turn.state !== 'leased') return { ...turn, isFallback: true };
      const commit: Lease['commit'] = (draft) =>
        turn.lease.commit({
          ...draft,
          expiresIn: Math.min(draft.expiresIn ?? draft.ttl, fallbackTtl),
          grace: 0,
        });
      return { ...turn, isFallback: true, lease: { ...turn.lease, commit } };
    });
  }
}
