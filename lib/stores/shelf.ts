import { MemoizeError, messageOf } from '../errors';
import { deserialize, inflate } from './format/codec';
import type { Item } from './driver';
import { unseal } from './format/envelope';
import type { Envelope } from './format/envelope';
import { Generations, holds } from './generations';
import type { Markers } from './generations';
import type { Layout } from './format/keys';
import type { Server } from './server';
import type { Report, Stored } from './space';

/** One address, as it was read. */
export interface Slot {
  readonly address: string;
  /** Unknown only for a hashed key that was found by listing, and that no envelope names. */
  key: string | undefined;
  readonly item: Item | undefined;
  /** The markers that were read with it. */
  readonly markers: Markers;
  /** Absent if the slot is empty, damaged or of a past generation. */
  envelope?: Envelope;
  /** Absent too for a bare lease. */
  stored?: Stored;
  damage?: unknown;
}

/** Whether an envelope can be judged only by how long its slot has left. */
const needsTiming = ({ envelope }: Slot): boolean =>
  envelope !== undefined &&
  envelope.header.format !== undefined &&
  (envelope.header.grace ?? envelope.header.lease) !== undefined;

const isCompressed = ({ envelope }: Slot): boolean => envelope?.header.zip !== undefined;

function spoil(slot: Slot, damage: unknown): undefined {
  slot.envelope = undefined;
  slot.damage = damage ?? 'no reason was given';
}

/** Reads the part of a space that lies on one server. */
export class Shelf {
  readonly generations: Generations;

  constructor(
    readonly server: Server,
    readonly layout: Layout,
  ) {
    this.generations = new Generations(server, layout);
  }

  /** The slots of `keys`, with their values. Without tags, it takes one round trip. */
  look(keys: readonly string[], timed: boolean, report: Report): Promise<Slot[]> {
    const addresses = keys.map((key) => this.layout.entry(key));
    return this.survey(addresses, timed).then((slots) => {
      slots.forEach((slot, at) => (slot.key = keys[at]));
      return this.open(slots, report);
    });
  }

  /** The slots at `addresses`, with their envelopes but not yet their values. */
  async survey(addresses: readonly string[], timed: boolean): Promise<Slot[]> {
    const { generation } = this.layout;
    const items = await this.server.read([...addresses, generation], timed);
    const markers: Markers = new Map();
    markers.set(generation, items[addresses.length]);
    const slots = addresses.map((address, at) => {
      const slot: Slot = { address, key: undefined, item: items[at], markers };
      try {
        if (slot.item) slot.envelope = unseal(slot.item.value);
      } catch (damage) {
        slot.damage = damage;
      }
      return slot;
    });
    if (!timed && slots.some(needsTiming)) return this.survey(addresses, true);

    const doubts = this.#doubts(slots, markers);
    if (doubts.length === 0) return slots;
    await this.generations.read([...new Set(doubts)], timed, markers);
    for (const slot of slots) {
      if (this.#doubts([slot], markers).length > 0) slot.envelope = undefined;
    }
    return slots;
  }

  /**
   * Fills in the values of surveyed slots. One that cannot be read is reported, and a miss.
   * It gives a promise only if there is something to inflate.
   */
  open(slots: Slot[], report: Report): Slot[] | Promise<Slot[]> {
    if (slots.some(isCompressed)) return this.#inflateAndOpen(slots, report);
    for (const slot of slots) this.#fill(slot, slot.envelope?.body, report);
    return slots;
  }

  async #inflateAndOpen(slots: Slot[], report: Report): Promise<Slot[]> {
    for (const slot of slots) {
      const text = isCompressed(slot)
        ? await inflate(slot.envelope!, this.server.settings).catch((cause) => spoil(slot, cause))
        : slot.envelope?.body;
      this.#fill(slot, text, report);
    }
    return slots;
  }

  #fill(slot: Slot, text: string | undefined, report: Report): void {
    const { settings, subject } = this.server;
    const { envelope } = slot;
    try {
      if (envelope?.header.format !== undefined) {
        slot.stored = this.#describe(slot, envelope, deserialize(envelope, text!, settings));
      }
    } catch (damage) {
      spoil(slot, damage);
    }
    if (slot.damage === undefined) return;
    const message = `${subject} holds an entry that cannot be read, at ${slot.address}: ${messageOf(slot.damage)}. It counts as a miss, and will be replaced.`;
    report(new MemoizeError('STORE_DAMAGED', message, { cause: slot.damage }));
  }

  /**
   * The markers that do not, as far as is known, hold the generations that the slots name. The
   * space's own may have been read a moment before the entry, and be the older of the two, so only a
   * second reading proves an entry dead.
   */
  #doubts(slots: readonly Slot[], markers: Markers): string[] {
    const doubts: string[] = [];
    const check = (address: string, generation: string): unknown =>
      holds(markers.get(address), generation) || doubts.push(address);
    for (const { envelope } of slots) {
      if (!envelope) continue;
      check(this.layout.generation, envelope.header.gen);
      envelope.header.tags?.forEach(([tag, generation]) => check(this.layout.tag(tag), generation));
    }
    return doubts;
  }

  #describe(slot: Slot, { stamp, header }: Envelope, value: unknown): Stored {
    const key = slot.key ?? this.layout.keyAt(slot.address) ?? header.key;
    if (key === undefined) throw new TypeError('it does not name its key');
    return {
      key,
      value,
      stamp,
      version: header.version,
      tags: header.tags?.map(([tag]) => tag) ?? [],
      flags: header.flags,
      computeTime: header.took,
      size: header.size,
      permanent: header.permanent === true,
      writtenAt: header.at,
      ttl: header.ttl ?? Infinity,
      grace: header.grace,
      ttlRemaining: (slot.item!.ttl ?? Infinity) - (header.grace ?? 0),
    };
  }
}
