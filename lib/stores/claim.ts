import { Leases } from './leases';
import type { Shelf, Slot } from './shelf';
import { isFresh } from './space';
import type { Claim, Turn } from './space';

const BUSY: Turn = { state: 'busy' };

/** The turn that a slot gives as it is, or nothing if it is to be leased. */
function judge({ envelope, stored, item }: Slot, claim: Claim): Turn | undefined {
  if (claim.force || !envelope || envelope.header.version !== claim.version) return undefined;
  if (stored && (claim.accept ?? isFresh)(stored)) return { state: 'hit', stored };
  const { lease } = envelope.header;
  return lease !== undefined && (!stored || item!.ttl! > lease) ? BUSY : undefined;
}

/** One round of the protocol for keys on one server: read, and lease what is missing. */
export async function claimOn(
  shelf: Shelf,
  keys: readonly string[],
  claim: Claim,
): Promise<Turn[]> {
  const timed = (claim.timed ?? false) || (claim.force ?? false);
  const readAt = performance.now();
  const slots = await shelf.look(keys, timed, claim.report);
  const turns = slots.map((slot) => judge(slot, claim));
  const vacant = slots.filter((_, at) => !turns[at]);
  if (vacant.length === 0) return turns as Turn[];

  // A value that stays beside its lease must keep its lifetime, so that must be known.
  const isUntimed = ({ stored, item }: Slot): boolean =>
    stored !== undefined && stored.version === claim.version && item!.ttl === undefined;
  if (!timed && vacant.some(isUntimed)) return claimOn(shelf, keys, { ...claim, timed: true });

  const outset = await shelf.generations.begin(claim.tags);
  const wanted = claim.discards ? vacant.map((slot) => ({ ...slot, stored: undefined })) : vacant;
  const leases = await new Leases(shelf, outset, claim.version).take(wanted, readAt);
  let next = 0;
  return slots.map(({ stored }, at) => {
    if (turns[at]) return turns[at];
    const lease = leases[next++];
    if (!lease) return BUSY;
    return {
      state: 'leased',
      lease,
      stored: stored?.version === claim.version ? stored : undefined,
    };
  });
}
