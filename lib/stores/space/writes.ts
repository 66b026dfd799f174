import type { Readings } from '../connection/server';
import type { Packed } from '../format/codec';
import { newStamp, seal } from '../format/envelope';
import type { Envelope, Header } from '../format/envelope';
import { unlessSpelled } from '../format/keys';
import { inPlaceOf } from './generations';
import type { Partition, Slot } from './partition';
import type { Draft } from './types';

type Timing = Pick<Draft, 'ttl' | 'expiresIn' | 'grace'>;

/** A century. Anything longer would overflow some servers' clocks, and is as good as no limit. */
const MAX_TTL = 100 * 365 * 86_400_000;

const lifetime = (ms: number): number => (ms > MAX_TTL ? Infinity : Math.max(1, Math.ceil(ms)));

/** A slot that never expired could not show when its value had, so grace has a limit. */
const graceOf = ({ ttl, expiresIn = ttl, grace = 0 }: Timing): number =>
  expiresIn > MAX_TTL ? 0 : Math.floor(Math.min(grace, MAX_TTL));

/** How long the slot of a draft is to live. */
export const slotTtlOf = (draft: Timing): number =>
  lifetime(draft.expiresIn ?? draft.ttl) + graceOf(draft);

const timingOf = (draft: Timing): Partial<Header> => ({
  ttl: draft.ttl > MAX_TTL ? undefined : draft.ttl,
  grace: graceOf(draft) || undefined,
});

/** The envelope of a draft, under the current generations, which are made to outlive it. */
export async function envelop(
  { generations }: Partition,
  key: string,
  draft: Draft,
  { format, zip, body, reference }: Packed,
  known?: Readings,
): Promise<Envelope> {
  const tags = [...new Set(draft.tags)];
  const contents = await generations.secure(generations.markersFor(tags), slotTtlOf(draft), known);
  const lineage = generations.lineageOf(tags, contents);
  const header: Header = {
    gen: lineage.gen,
    key: unlessSpelled(key),
    version: draft.version,
    tags: lineage.tags,
    shared: lineage.shared,
    format,
    zip,
    length: body.length,
    ...timingOf(draft),
    flags: draft.flags || undefined,
    took: draft.computeTime ? Math.round(draft.computeTime * 1_000) / 1_000 : undefined,
    size: Number.isFinite(draft.size) ? draft.size : undefined,
    permanent: draft.permanent || undefined,
    at: draft.writtenAt ?? Date.now(),
  };
  const kept = reference && { ...reference, isIntact: draft.isIntact };
  return { stamp: newStamp(), header, body, reference: kept };
}

/**
 * Writes a slot that was read with its lifetime, unless it has changed since.
 * @param keep leaves the deadline of the slot's value as it is
 */
export async function replace(
  partition: Partition,
  key: string,
  { address, item, stored, envelope: before, markers, readAt }: Slot,
  given: Draft,
  keep: boolean,
): Promise<boolean> {
  const { server, generations } = partition;
  const kept = keep ? stored : undefined;
  const draft = kept
    ? { ...given, ttl: kept.ttl, expiresIn: kept.ttlRemaining, grace: kept.grace }
    : given;
  const packed = await partition.pack(draft);
  // A marker has one `timeout` to spare. One that was read longer ago may end before the entry.
  const isRecent = performance.now() - readAt < server.settings.timeout / 2;
  const envelope = await envelop(partition, key, draft, packed, isRecent ? markers : undefined);
  // A write that builds on an entry must not carry it past a reset.
  if (stored && generations.isResetBetween(before!.header, envelope.header)) return false;
  const value = seal(envelope);
  return server.write(
    kept
      ? { op: 'swap', key: address, stamp: kept.stamp, value, ttl: 'keep' }
      : inPlaceOf(item, address, value, slotTtlOf(draft)),
  );
}

/** Restarts the lifetime of the value in a slot that was read with its lifetime. */
export async function touch(
  { layout, generations, server }: Partition,
  slot: Slot,
  ttl: number,
): Promise<boolean> {
  const { address: key, envelope, stored } = slot;
  const { stamp, header } = envelope!;
  const timing = { ttl, grace: header.grace };
  const slotTtl = slotTtlOf(timing);
  const markers = [layout.generation, ...layout.tagMarkers(header).keys()];
  await generations.secure(markers, slotTtl, slot.markers);

  if (ttl === stored!.ttl && header.lease === undefined) {
    return server.write({ op: 'touch', key, stamp, ttl: slotTtl });
  }
  // The stamp stays, so a refresh that is under way can still commit. But its lease would put the
  // old lifetime back, so a shorter one revokes it. A value that never expires may not show its lease.
  const mayBeLeased = header.lease !== undefined || stored!.ttlRemaining === Infinity;
  const revokes = mayBeLeased && ttl < stored!.ttlRemaining;
  const value = seal({
    ...envelope!,
    stamp: revokes ? newStamp() : stamp,
    header: { ...header, ...timingOf(timing), lease: undefined },
  });
  return server.write({ op: 'swap', key, stamp, value, ttl: slotTtl });
}
