import { ignore } from '../../calls/awaitable';
import type { Holding } from '../connection/leases';
import { Priority } from '../connection/queue';
import type { Change } from '../driver';
import type { Packed } from '../format/codec';
import { newStamp, seal } from '../format/envelope';
import type { Envelope } from '../format/envelope';
import { unlessSpelled } from '../format/keys';
import { Baseline } from './baseline';
import { inPlaceOf } from './generations';
import type { Partition, Slot } from './partition';
import type { Lease, LeaseQuery, Lookup } from './types';
import { envelop, slotTtlOf } from './writes';

/** The value that stays readable beside a lease, and when its slot was to end, by this thread's clock. */
interface Old {
  readonly envelope: Envelope;
  readonly endsAt: number;
}

/**
 * Leases a slot that has no value for the query, unless it is leased or has changed.
 * @param slot must have been read with its lifetime if it holds a value of the query's version
 */
export async function takeLease(
  partition: Partition,
  key: string,
  { address, item, envelope, stored, readAt }: Slot,
  query: LeaseQuery,
): Promise<Lookup> {
  const { version } = query;
  const floor = envelope?.header.version === version ? envelope?.header.lease : undefined;
  // Beside a value that never expires, a lease never runs out, so it must not be waited for.
  const isLeased =
    floor !== undefined &&
    ((!stored && floor === 0) || (item!.ttl! > floor && item!.ttl! < Infinity));
  if (!query.force && (isLeased || query.isCancelled?.())) return {};

  const replaces = stored !== undefined && stored.version === version;
  const stays = replaces && !query.discards?.();
  // In a burst, new leases wait behind commits, or the first would run out before they are used.
  const priority = stays ? Priority.urgent : Priority.lease;
  const baseline = await Baseline.take(partition.generations, query, priority);
  const isCurrent = stays && envelope!.header.gen === baseline.lineage.gen;
  const old = isCurrent ? { envelope: envelope!, endsAt: readAt + item!.ttl! } : undefined;
  const { lease, contents, holding } = leaseOn(partition, key, version, baseline, old);
  const { server } = partition;
  server.leases.add(holding);
  try {
    const { value, ttl } = contents();
    if (!(await server.write(inPlaceOf(item, address, value, ttl), priority))) {
      server.leases.delete(holding);
      return {};
    }
  } catch (error) {
    // The write may have landed, and would hold everyone up until it ran out.
    void lease.release();
    throw error;
  }
  server.leases.startRenewing(holding);
  return { lease, replaces };
}

/** A lease lives in its value's slot. Any other write changes the stamp there, and so revokes it. */
function leaseOn(
  partition: Partition,
  key: string,
  version: string | undefined,
  baseline: Baseline,
  old: Old | undefined,
): { lease: Lease; contents: () => { value: string; ttl: number }; holding: Holding } {
  const { server, generations, layout } = partition;
  const { leaseTtl } = server.settings;
  const slot = { key: layout.entry(key), stamp: newStamp() };
  /** Made once: by a second try, the caller has the value and may have changed it. */
  let packing: Promise<Packed> | undefined;

  /** What the slot holds for the next `leaseTtl`. Times count back from the slot's end. */
  function contents(): { value: string; ttl: number } {
    const { stamp } = slot;
    const { slack } = server.leases;
    if (!old) {
      const { gen, tags, shared } = baseline.lineage;
      const header = { gen, key: unlessSpelled(key), version, tags, shared, lease: slack };
      return { value: seal({ stamp, header, body: '' }), ttl: leaseTtl + slack };
    }
    const left = Math.floor(old.endsAt - performance.now());
    const ttl = Math.max(left, leaseTtl + slack);
    const { header } = old.envelope;
    // Where the lease makes the slot last longer, the value expires no later for it.
    const grace = (header.grace ?? 0) + ttl - left;
    const timing = ttl === Infinity ? { lease: 0 } : { lease: ttl - leaseTtl, grace };
    return { value: seal({ ...old.envelope, stamp, header: { ...header, ...timing } }), ttl };
  }

  const holding: Holding = {
    markers: generations,
    addresses: baseline.addresses,
    renewal: () => ({ op: 'swap', ...slot, ...contents() }),
    parting() {
      const ttl = old ? Math.floor(old.endsAt - performance.now()) : 0;
      if (ttl <= 0) return { op: 'delete', ...slot };
      return { op: 'swap', ...slot, value: seal({ ...old!.envelope, stamp: newStamp() }), ttl };
    },
  };

  /** Until its last write has been answered, the lease is one that `close` must give up. */
  async function end(change: Change): Promise<boolean> {
    server.leases.stopRenewing(holding);
    const isApplied = await server.write(change);
    server.leases.delete(holding);
    return isApplied;
  }

  /** Unlike a commit, this is not tried again. A lease that cannot be given up runs out. */
  const giveUp = (change: Change): Promise<boolean> =>
    end(change).finally(() => server.leases.delete(holding));

  const lease: Lease = {
    async commit(draft) {
      let envelope: Envelope;
      // The lease is renewed until its last write is queued, however long the way there takes.
      try {
        packing ??= partition.pack(draft);
        envelope = await envelop(partition, key, { ...draft, version }, await packing);
        if (await baseline.isBeaten(envelope.header))
          return await lease.discard().then(() => false);
      } finally {
        server.leases.stopRenewing(holding);
      }
      return end({ op: 'swap', ...slot, value: seal(envelope), ttl: slotTtlOf(draft) });
    },
    discard: () => giveUp({ op: 'delete', ...slot }),
    release: () => giveUp(holding.parting()).then(ignore, ignore),
    async check(mayAddTags) {
      const [{ envelope }, ofTags] = await Promise.all([
        partition.read(slot.key, false, undefined, Priority.urgent),
        baseline.check(mayAddTags),
      ]);
      return envelope?.stamp === slot.stamp ? ofTags : 'lost';
    },
  };
  return { lease, contents, holding };
}
