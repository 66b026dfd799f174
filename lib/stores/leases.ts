import { batched } from './batched';
import type { Change } from './driver';
import { newStamp, seal } from './format/envelope';
import type { Envelope } from './format/envelope';
import { inPlaceOf, wasReset } from './generations';
import type { Outset } from './generations';
import { unlessSpelled } from './format/keys';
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
  /** Made once: by a second try, the caller has the value and may have changed it. */
  write?: Promise<Write>;
}

interface Commit extends Write {
  readonly held: Held;
}

/** The leases that one claim takes on one server. They share a timer, and their round trips. */
export class Leases {
  readonly #renewing = new Set<Held>();
  #timer: Timer | undefined;
  readonly #commit = batched((commits: [Held, Draft][]) => this.#commitAll(commits));
  readonly #check = batched((checks: [Held, boolean][]) => this.#checkAll(checks));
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
      check: (mayAddTags) => this.#check([held, mayAddTags]),
    };
  }

  /** What a slot holds for the next `leaseTtl`. Times count back from the slot's end. */
  #leased({ slot, stamp, old }: Held): { value: string; ttl: number } {
    const { leaseTtl } = this.shelf.server.settings;
    if (!old) {
      const { generation: gen, tags } = this.outset;
      const header = {
        gen,
        key: unlessSpelled(slot.key!),
        version: this.version,
        tags: tags.size > 0 ? [...tags] : undefined,
        lease: 0,
      };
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
      this.shelf.generations.begin([...this.outset.tags.keys()]).catch(() => {});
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

  async #checkAll(checks: [Held, boolean][]): Promise<('held' | 'doubtful' | 'lost')[]> {
    const addresses = [...new Set(checks.map(([{ slot }]) => slot.address))];
    const [slots, log] = await Promise.all([
      this.shelf.survey(addresses, false),
      checks.some(([, mayAddTags]) => mayAddTags) && this.shelf.generations.readLog(),
    ]);
    const stamps = new Set(slots.map(({ envelope }) => envelope?.stamp));
    return checks.map(([{ stamp }, mayAddTags]) => {
      if (!stamps.has(stamp)) return 'lost';
      return mayAddTags && log !== this.outset.log ? 'doubtful' : 'held';
    });
  }

  /** Each outcome is a function, which throws for a value that cannot be serialized. */
  async #commitAll(requests: [Held, Draft][]): Promise<(() => boolean)[]> {
    const prepared = await Promise.allSettled(
      requests.map(async ([held, draft]): Promise<Commit> => {
        held.write ??= prepare(this.shelf, held.slot.key!, { ...draft, version: this.version });
        return { ...(await held.write), held };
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
    const { generation, tags: known } = this.outset;
    const isLate = ([tag]: readonly string[]): boolean => !known.has(tag!);
    // Read after the tags' generations: Generations.resetTags says why.
    const needsLog = envelopes.some(({ header }) => header.tags?.some(isLate));
    const log = needsLog ? await generations.readLog() : undefined;

    const changes = commits.map(({ held: { slot, stamp }, draft }, at): Change => {
      const envelope = envelopes[at]!;
      const { gen, tags = [] } = envelope.header;
      const lateTags = tags.filter(isLate).map(([tag]) => tag);
      const isBeaten =
        gen !== generation ||
        tags.some(([tag, current]) => (known.get(tag) ?? current) !== current) ||
        (lateTags.length > 0 && wasReset(lateTags, this.outset.log, log));
      return isBeaten
        ? { op: 'delete', key: slot.address, stamp }
        : { op: 'swap', key: slot.address, stamp, value: seal(envelope), ttl: slotTtlOf(draft) };
    });
    const applied = await server.write(changes);
    return new Set(commits.filter((_, at) => applied[at] && changes[at]!.op === 'swap'));
  }
}
