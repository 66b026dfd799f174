import { pack } from './format/codec';
import type { Packed } from './format/codec';
import { newStamp, seal, stampOf } from './format/envelope';
import type { Envelope, Header } from './format/envelope';
import { inPlaceOf } from './generations';
import type { Markers } from './generations';
import { unlessSpelled } from './format/keys';
import type { Shelf, Slot } from './shelf';
import type { Draft } from './space';

/** A draft on its way to a slot. */
export interface Write {
  readonly key: string;
  readonly draft: Draft;
  readonly packed: Packed;
}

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

/** @throws `UNSERIALIZABLE` */
export async function prepare(shelf: Shelf, key: string, draft: Draft): Promise<Write> {
  return { key, draft, packed: await pack(draft.value, shelf.server.settings, draft.compress) };
}

/** The envelopes of `writes`, under the current generations, which are made to outlive them. */
export async function envelop(
  { layout, generations }: Shelf,
  writes: readonly Write[],
  known?: Markers,
): Promise<Envelope[]> {
  const needs = new Map<string, number>();
  for (const { draft } of writes) {
    for (const address of [layout.generation, ...(draft.tags ?? []).map((t) => layout.tag(t))]) {
      needs.set(address, Math.max(needs.get(address) ?? 0, slotTtlOf(draft)));
    }
  }
  const current = await generations.secure(needs, known);
  return writes.map(({ key, draft, packed: { format, zip, body, reference } }) => {
    const tags = [...new Set(draft.tags)].map(
      (tag) => [tag, current.get(layout.tag(tag))!] as const,
    );
    const header: Header = {
      gen: current.get(layout.generation)!,
      key: unlessSpelled(key),
      version: draft.version,
      tags: tags.length > 0 ? tags : undefined,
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
    return { stamp: newStamp(), header, body, reference };
  });
}

/** Writes whatever the slots hold. */
export async function put(shelf: Shelf, writes: readonly Write[]): Promise<readonly boolean[]> {
  const envelopes = await envelop(shelf, writes);
  return shelf.server.write(
    writes.map(({ key, draft }, at) => ({
      op: 'set',
      key: shelf.layout.entry(key),
      value: seal(envelopes[at]!),
      ttl: slotTtlOf(draft),
    })),
  );
}

/** Whether a write that builds on the entry `before` would carry it past a reset. */
function crossesReset(before: Header, after: Header): boolean {
  const generations = new Map(after.tags);
  const hasMoved = ([tag, then]: readonly [string, string]): boolean =>
    (generations.get(tag) ?? then) !== then;
  return before.gen !== after.gen || (before.tags?.some(hasMoved) ?? false);
}

/**
 * Writes a slot that was read with its lifetime, unless it has changed since.
 * @param readAt when it was asked for, by this thread's clock
 */
export async function replace(
  shelf: Shelf,
  slot: Slot,
  readAt: number,
  given: Draft,
  keep: boolean,
): Promise<boolean> {
  const { address, item, stored } = slot;
  const kept = keep ? stored : undefined;
  const draft = kept
    ? { ...given, ttl: kept.ttl, expiresIn: kept.ttlRemaining, grace: kept.grace }
    : given;
  const write = await prepare(shelf, slot.key!, draft);
  // A marker has one `timeout` to spare. One that was read longer ago may end before the entry.
  const isRecent = performance.now() - readAt < shelf.server.settings.timeout / 2;
  const [envelope] = await envelop(shelf, [write], isRecent ? slot.markers : undefined);
  if (stored && crossesReset(slot.envelope!.header, envelope!.header)) return false;

  const value = seal(envelope!);
  const [applied] = await shelf.server.write([
    kept
      ? { op: 'swap', key: address, stamp: kept.stamp, value, ttl: 'keep' }
      : inPlaceOf(item, address, value, slotTtlOf(draft)),
  ]);
  return applied!;
}

/** Empties a slot, unless it has changed since it was read. */
export async function vacate({ server }: Shelf, { address: key, item }: Slot): Promise<boolean> {
  return !item || (await server.write([{ op: 'delete', key, stamp: stampOf(item.value) }]))[0]!;
}

/** Restarts the lifetime of the value in a slot that was read with its lifetime. */
export async function touch(shelf: Shelf, slot: Slot, ttl: number): Promise<boolean> {
  const { layout, generations, server } = shelf;
  const { address: key, envelope, stored } = slot;
  const { stamp, header } = envelope!;
  const timing = { ttl, grace: header.grace };
  const slotTtl = slotTtlOf(timing);
  const markers = [layout.generation, ...stored!.tags.map((tag) => layout.tag(tag))];
  await generations.secure(new Map(markers.map((at) => [at, slotTtl])), slot.markers);

  if (ttl === stored!.ttl && header.lease === undefined) {
    return (await server.write([{ op: 'touch', key, stamp, ttl: slotTtl }]))[0]!;
  }
  // The stamp stays, so a refresh that is under way can still commit. But its lease would put the
  // old lifetime back, so a shorter one revokes it.
  const revokes = header.lease !== undefined && ttl < stored!.ttlRemaining;
  const value = seal({
    ...envelope!,
    stamp: revokes ? newStamp() : stamp,
    header: { ...header, ...timingOf(timing), lease: undefined },
  });
  return (await server.write([{ op: 'swap', key, stamp, value, ttl: slotTtl }]))[0]!;
}
