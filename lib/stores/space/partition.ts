import { ignore } from '../../calls/awaitable';
import { MemoizeError, messageOf } from '../../errors';
import { Priority } from '../connection/queue';
import type { Readings, Server } from '../connection/server';
import type { Item } from '../driver';
import { hasCode } from '../errors';
import type { Report } from '../errors';
import { deserialize, inflate, pack } from '../format/codec';
import type { Packed } from '../format/codec';
import { seal, unseal } from '../format/envelope';
import type { Envelope, Header } from '../format/envelope';
import type { Layout } from '../format/keys';
import { Generations, holds } from './generations';
import type { Draft, Owner, Stored } from './types';

/** One address, as it was read. */
export interface Slot {
  readonly address: string;
  readonly item: Item | undefined;
  /** When it was asked for, by this thread's clock, if that was a timed read. */
  readonly readAt: number;
  /** The markers that were read with it. */
  readonly markers: Readings;
  /** Absent if the slot is empty, damaged or of a past generation. */
  envelope: Envelope | undefined;
  /** Absent too for a bare lease. */
  stored: Stored | undefined;
}

/** Whether an envelope can be judged only by how long its slot has left. */
const needsTiming = ({ format, grace, lease }: Header): boolean =>
  format === undefined ? lease !== 0 : (grace ?? lease) !== undefined;

/** The part of a space that lies on one server, and how it is read. */
export class Partition {
  readonly generations: Generations;

  constructor(
    readonly server: Server,
    readonly layout: Layout,
    readonly owner: Owner | undefined,
    shared: Layout | undefined,
  ) {
    this.generations = new Generations(server, layout, shared);
  }

  /**
   * Reads a slot, in one round trip unless it has tags. An entry that cannot be read is a miss.
   * @param report hears of such an entry. Without it, only the envelope is read, and not the value.
   */
  async read(
    address: string,
    timed: boolean,
    report?: Report,
    priority: Priority = Priority.normal,
  ): Promise<Slot> {
    const { server, layout } = this;
    const readAt = timed ? performance.now() : NaN;
    const markers = await server.read([address, layout.generation], timed, priority);
    const item = markers.get(address);
    const slot: Slot = { address, item, readAt, markers, envelope: undefined, stored: undefined };
    if (!item) return slot;
    let envelope: Envelope;
    try {
      envelope = unseal(item.value);
    } catch (damage) {
      return this.#damaged(slot, damage, report);
    }
    const { header, body } = envelope;
    if (envelope.reference?.isIntact?.() === false) return slot;
    if (!timed && needsTiming(header)) return this.read(address, true, report, Priority.urgent);
    const isKnownLive = !header.tags && holds(markers.get(layout.generation), header.gen);
    if (!isKnownLive && !(await this.#isLive(header, markers))) return slot;
    try {
      if (report && header.format !== undefined) {
        const text = header.zip === undefined ? body : await inflate(envelope, server.settings);
        const value = deserialize(envelope, text, server.settings, this.owner?.kinds);
        slot.stored = this.#describe(slot, envelope, value);
      }
    } catch (damage) {
      return this.#damaged(slot, damage, report);
    }
    slot.envelope = envelope;
    if (slot.stored && header.lease !== undefined && item.ttl === Infinity)
      this.#clearLease(address, envelope);
    return slot;
  }

  pack({ value, compress }: Draft): Promise<Packed> {
    return pack(value, this.server.settings, this.owner?.kinds, compress);
  }

  /**
   * Whether the markers hold the generations that an entry names. The space's own may have been read
   * a moment before the entry, and be the older of the two, so only a second reading proves it dead.
   */
  async #isLive(header: Header, known: Readings): Promise<boolean> {
    const { server, layout } = this;
    const { gen } = header;
    const named = layout.tagMarkers(header);
    if (!holds(known.get(layout.generation), gen)) named.set(layout.generation, gen);
    const markers = await server.read([...named.keys()], false);
    return [...named].every(([address, generation]) => holds(markers.get(address), generation));
  }

  /**
   * Beside a value that never expires, a lease never runs out. If its holder died, every hit would
   * need a second read for ever. The stamp stays, so a holder that lives can still commit.
   */
  #clearLease(key: string, envelope: Envelope): void {
    if (this.server.refusesWrites) return;
    const { stamp, header } = envelope;
    const value = seal({ ...envelope, header: { ...header, lease: undefined } });
    // After a failure, the next reader tries again.
    this.server.write({ op: 'swap', key, stamp, value, ttl: 'keep' }).catch(ignore);
  }

  #damaged(slot: Slot, cause: unknown, report?: Report): Slot {
    const message = `${this.server.subject} holds an entry that cannot be read, at ${slot.address}: ${messageOf(cause)}. It counts as a miss, and will be replaced.`;
    const code = hasCode(cause, 'UNKNOWN_KIND') ? 'UNKNOWN_KIND' : 'STORE_DAMAGED';
    report?.(new MemoizeError(code, message, { cause }));
    return slot;
  }

  #describe(
    { address, item }: Slot,
    { stamp, header, reference }: Envelope,
    value: unknown,
  ): Stored {
    const key = this.layout.keyAt(address) ?? header.key;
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
      isIntact: reference?.isIntact,
      writtenAt: header.at,
      ttl: header.ttl ?? Infinity,
      grace: header.grace,
      ttlRemaining: (item!.ttl ?? Infinity) - (header.grace ?? 0),
    };
  }
}
