import { ignore } from '../../calls/awaitable';
import { Priority } from '../connection/queue';
import type { Packed } from '../format/codec';
import { newStamp, seal } from '../format/envelope';
import type { Envelope } from '../format/envelope';
import { unlessSpelled } from '../format/keys';
import { later } from '../timers';
import type { Timer } from '../timers';
import { inPlaceOf, wasReset } from './generations';
import type { Baseline } from './generations';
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
    floor !== undefined && (!stored || (item!.ttl! > floor && item!.ttl! < Infinity));
  if (!query.force && (isLeased || query.isCancelled?.())) return {};

  const replaces = stored !== undefined && stored.version === version;
  const stays = replaces && !query.discards?.();
  // In a burst, new leases wait behind commits, or the first would run out before they are used.
  const priority = stays ? Priority.urgent : Priority.normal;
  const baseline = await partition.generations.begin(query.tags, priority);
  const isCurrent = stays && envelope!.header.gen === baseline.generation;
  const old = isCurrent ? { envelope: envelope!, endsAt: readAt + item!.ttl! } : undefined;
  const { lease, contents, keepRenewing } = leaseOn(partition, key, version, baseline, old);
  try {
    const { value, ttl } = contents();
    if (!(await partition.server.write(inPlaceOf(item, address, value, ttl), priority))) return {};
  } catch (error) {
    // The write may have landed, and would hold everyone up until it ran out.
    void lease.release();
    throw error;
  }
  keepRenewing();
  return { lease, replaces };
}

/** A lease lives in its value's slot. Any other write changes the stamp there, and so revokes it. */
function leaseOn(
  partition: Partition,
  key: string,
  version: string | undefined,
  baseline: Baseline,
  old: Old | undefined,
): { lease: Lease; contents: () => { value: string; ttl: number }; keepRenewing: () => void } {
  const { server, generations, layout } = partition;
  const { leaseTtl } = server.settings;
  const slot = { key: layout.entry(key), stamp: newStamp() };
  let timer: Timer | undefined;
  /** Made once: by a second try, the caller has the value and may have changed it. */
  let packing: Promise<Packed> | undefined;

  /** What the slot holds for the next `leaseTtl`. Times count back from the slot's end. */
  function contents(): { value: string; ttl: number } {
    const { stamp } = slot;
    if (!old) {
      const tags = baseline.tags.size > 0 ? [...baseline.tags] : undefined;
      const header = { gen: baseline.generation, key: unlessSpelled(key), version, tags, lease: 0 };
      return { value: seal({ stamp, header, body: '' }), ttl: leaseTtl };
    }
    const left = Math.floor(old.endsAt - performance.now());
    const ttl = Math.max(left, leaseTtl);
    const { header } = old.envelope;
    // Where the lease makes the slot last longer, the value expires no later for it.
    const grace = (header.grace ?? 0) + ttl - left;
    const timing = ttl === Infinity ? { lease: 0 } : { lease: ttl - leaseTtl, grace };
    return { value: seal({ ...old.envelope, stamp, header: { ...header, ...timing } }), ttl };
  }

  /** A failure here needs no report: the next renewal tries again, and the commit tells. */
  function keepRenewing(): void {
    timer = later(leaseTtl / 3, () => {
      keepRenewing();
      generations.begin([...baseline.tags.keys()]).catch(ignore);
      server.write({ op: 'swap', ...slot, ...contents() }).catch(ignore);
    });
  }

  /** Whether a reset has come between the baseline and the generations that a result names. */
  async function isBeaten({ header: { gen, tags = [] } }: Envelope): Promise<boolean> {
    const late = tags.map(([tag]) => tag).filter((tag) => !baseline.tags.has(tag));
    return (
      gen !== baseline.generation ||
      tags.some(([tag, current]) => (baseline.tags.get(tag) ?? current) !== current) ||
      // The log is read after the tags' generations: Generations.reset says why. Reading it as a
      // baseline also keeps it alive for the calls that still queue for their leases.
      (late.length > 0 && wasReset(late, baseline.log, (await generations.begin()).log))
    );
  }

  const lease: Lease = {
    async commit(draft) {
      let envelope: Envelope;
      // The lease is renewed until its last write is queued, however long the way there takes.
      try {
        packing ??= partition.pack(draft);
        envelope = await envelop(partition, key, { ...draft, version }, await packing);
        if (await isBeaten(envelope)) return await lease.discard().then(() => false);
      } finally {
        clearTimeout(timer);
      }
      return server.write({ op: 'swap', ...slot, value: seal(envelope), ttl: slotTtlOf(draft) });
    },
    discard() {
      clearTimeout(timer);
      return server.write({ op: 'delete', ...slot });
    },
    async release() {
      clearTimeout(timer);
      const ttl = old ? Math.floor(old.endsAt - performance.now()) : 0;
      const value = ttl > 0 && seal({ ...old!.envelope, stamp: newStamp() });
      // A lease that cannot be released runs out.
      await (value ? server.write({ op: 'swap', ...slot, value, ttl }) : lease.discard()).catch(
        ignore,
      );
    },
    async check(mayAddTags) {
      const [{ envelope }, log] = await Promise.all([
        partition.read(slot.key, false, undefined, Priority.urgent),
        mayAddTags ? generations.readLog() : baseline.log,
      ]);
      if (envelope?.stamp !== slot.stamp) return 'lost';
      return log === baseline.log ? 'held' : 'doubtful';
    },
  };
  return { lease, contents, keepRenewing };
}
