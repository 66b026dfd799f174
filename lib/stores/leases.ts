import type { Change } from './driver';
import { newStamp, seal } from './envelope';
import type { Envelope } from './envelope';
import { inPlaceOf, wasReset } from './generations';
import type { Outset } from './generations';
import type { Shelf, Slot } from './shelf';
import type { Draft, Lease } from './space';
import { later } from './timers';
import type { Timer } from './timers';
import { envelop, prepare, slotTtlOf } from './writes';
import type { Write } from './writes';

/** One leased slot. Any other write to it changes its stamp, and so revokes the lease. */
interface Held {
  readonly slot: Slot;
  readonly stamp: string;
  /** The value that stays readable meanwhile, and when its slot was to end, by this thread's clock. */
  readonly old?: { readonly envelope: Envelope; readonly endsAt: number };
}

interface Commit extends Write {
  readonly held: Held;
}

/** Gathers the requests of one tick into one call of `send`. */
function batched<T, R>(send: (requests: T[]) => Promise<R[]>): (request: T) => Promise<R> {
  let batch: { requests: T[]; answers: Promise<R[]> } | undefined;
  return async (request) => {
    if (!batch) {
      const requests: T[] = [];
      const answers = Promise.resolve().then(() => ((batch = undefined), send(requests)));
      batch = { requests, answers };
    }
    const at = batch.requests.push(request) - 1;
    return (await batch.answers)[at]!;
  };
}

/** The leases that one claim takes on one server. They share a timer, and their round trips. */
export class Leases {
  readonly #renewing = new Set<Held>();
  #timer: Timer | undefined;
  readonly #commit = batched((commits: [Held, Draft][]) => this.#commitAll(commits));
  readonly #write = batched((changes: Change[]) => this.shelf.server.write(changes));

  constructor(
    readonly shelf: Shelf,
    readonly outset: Outset,
    readonly version: string | undefined,
  ) {}

  /**
   * The lease of each slot that is still as it was read.
   * @param readAt when the slots were asked for, by this thread's clock
   */
  async take(slots: readonly Slot[], readAt: number): Promise<(Lease | undefined)[]> {
    const wanted = slots.map((slot): Held => {
      const { envelope, stored, item } = slot;
      const stays =
        stored &&
        stored.version === this.version &&
        envelope!.header.gen === this.outset.generation;
      const old = stays ? { envelope: envelope!, endsAt: readAt + item!.ttl! } : undefined;
      return { slot, stamp: newStamp(), old };
    });
    const changes = wanted.map((held) => {
      const { value, ttl } = this.#leased(held);
      return inPlaceOf(held.slot.item, held.slot.address, value, ttl);
    });
    try {
      const applied = await this.shelf.server.write(changes);
      return wanted.map((held, at) => (applied[at] ? this.#hold(held) : undefined));
    } catch (error) {
      // The write may have landed, and would hold everyone up until it ran out.
      wanted.forEach((held) => void this.#release(held));
      throw error;
    }
  }

  #hold(held: Held): Lease {
    this.#renewing.add(held);
    this.#scheduleRenewal();
    const stopRenewing = (): void => {
      this.#renewing.delete(held);
      if (this.#renewing.size === 0) clearTimeout(this.#timer);
    };
    return {
      commit: (draft) => (stopRenewing(), this.#commit([held, draft]).then((outcome) => outcome())),
      release: () => (stopRenewing(), this.#release(held)),
    };
  }

  /** What a slot holds for the next `leaseTtl`. Times count back from the slot's end. */
  #leased({ stamp, old }: Held): { value: string; ttl: number } {
    const { leaseTtl } = this.shelf.server.settings;
    if (!old) {
      const header = { gen: this.outset.generation, version: this.version, lease: 0 };
      return { value: seal({ stamp, header, body: '' }), ttl: leaseTtl };
    }
    const left = Math.floor(old.endsAt - performance.now());
    const ttl = Math.max(left, leaseTtl);
    const { header } = old.envelope;
    // Where the lease makes the slot last longer, the value expires no later for it.
    const timing =
      ttl === Infinity
        ? { lease: 0 }
        : { lease: ttl - leaseTtl, grace: (header.grace ?? 0) + ttl - left };
    return { value: seal({ ...old.envelope, stamp, header: { ...header, ...timing } }), ttl };
  }

  #scheduleRenewal(): void {
    this.#timer ??= later(this.shelf.server.settings.leaseTtl / 3, () => {
      this.#timer = undefined;
      this.#scheduleRenewal();
      // A failure here needs no report: the next renewal tries again, and the commit tells.
      this.shelf.generations.begin().catch(() => {});
      for (const held of this.#renewing) {
        const { slot, stamp } = held;
        this.#write({ op: 'swap', key: slot.address, stamp, ...this.#leased(held) }).catch(
          () => {},
        );
      }
    });
  }

  async #release({ slot: { address: key }, stamp, old }: Held): Promise<void> {
    const ttl = old ? Math.floor(old.endsAt - performance.now()) : 0;
    const change: Change =
      old && ttl > 0
        ? { op: 'swap', key, stamp, value: seal({ ...old.envelope, stamp: newStamp() }), ttl }
        : { op: 'delete', key, stamp };
    // A lease that cannot be released runs out.
    await this.#write(change).catch(() => {});
  }

  /** Each outcome is a function, which throws for a value that cannot be serialized. */
  async #commitAll(requests: [Held, Draft][]): Promise<(() => boolean)[]> {
    const prepared = await Promise.allSettled(
      requests.map(async ([held, draft]): Promise<Commit> => {
        const write = await prepare(this.shelf, held.slot.key!, {
          ...draft,
          version: this.version,
        });
        return { ...write, held };
      }),
    );
    const commits = prepared.flatMap((one) => (one.status === 'fulfilled' ? one.value : []));
    const stored = await this.#store(commits);
    return prepared.map((one) => () => {
      if (one.status === 'rejected') throw one.reason;
      return stored.has(one.value);
    });
  }

  async #store(commits: readonly Commit[]): Promise<Set<Commit>> {
    const { server, generations } = this.shelf;
    const envelopes = await envelop(this.shelf, commits);
    // Read after the tags' generations: Generations.resetTags says why.
    const log = envelopes.some(({ header }) => header.tags) ? await generations.readLog() : '';

    const changes = commits.map(({ held: { slot, stamp }, draft }, at): Change => {
      const envelope = envelopes[at]!;
      const isBeaten =
        envelope.header.gen !== this.outset.generation ||
        (envelope.header.tags && wasReset(draft.tags!, this.outset.log, log));
      return isBeaten
        ? { op: 'delete', key: slot.address, stamp }
        : { op: 'swap', key: slot.address, stamp, value: seal(envelope), ttl: slotTtlOf(draft) };
    });
    const applied = await server.write(changes);
    return new Set(commits.filter((_, at) => applied[at] && changes[at]!.op === 'swap'));
  }
}
