import type { Entry } from '../../core/entry';
import type { Cache, Layer, RemovalReason, Selection } from '../../core/layer';
import { Deadlines } from '../../middleware/deadlines';
import type { Listener, Notice, Report } from '../space';
import type { Flight } from './flight';
import type { Label, Translation } from './translation';

/** What is known of an entry that may be, or is, a local copy. */
interface Copy {
  readonly label: Label;
  /** Tells this value from a later one of its key. */
  readonly writtenAt: number | undefined;
  /** `localTtl` after the store was asked. */
  readonly until: number;
  /** The entry's deadline as the store has it. Sliding hits move the entry's own ahead. */
  expiresAt: number;
  /** How long after that it may be served stale. */
  readonly grace: number;
  /** Until the copy is made. */
  flight: Flight | undefined;
}

/** A local sliding hit reaches the store once it adds this share of a lifetime. */
const SLIDE_STEP = 0.1;

/** A broadcast beats no run: the store itself decides whether a run is stored. */
const reachesNoRun = (): boolean => false;

/** Whether a reset comes from the store's broadcast, and so is not to go back to the store. */
export const isEcho = (selection: Selection): boolean =>
  selection.type !== 'call' && selection.reaches === reachesNoRun;

/** The core's Map as copies of a store's entries. It is empty whenever resets might go unheard. */
export class LocalTier implements Listener {
  readonly #copies = new WeakMap<Entry, Copy>();
  readonly #deadlines = new Deadlines();
  readonly #cache: Cache;

  constructor(
    readonly translation: Translation,
    readonly flights: ReadonlyMap<string, Flight>,
    readonly localTtl: number,
  ) {
    this.#cache = translation.cache;
  }

  readonly report: Report = (error) => this.#cache.warn(error, 'store');

  /** Lets an entry become a copy when its run ends, unless a reset is heard of before. */
  offer(entry: Entry, flight: Flight, writtenAt: number | undefined): void {
    const { label, askedAt } = flight;
    const until = askedAt + this.localTtl;
    const { expiresAt } = entry;
    const grace = Math.max(entry.staleWhileRevalidate, entry.staleIfError);
    this.#copies.set(entry, { label, writtenAt, until, expiresAt, grace, flight });
  }

  writtenAt(entry: Entry): number | undefined {
    return this.#copies.get(entry)?.writtenAt;
  }

  /** Keeps the answers that are on their way from becoming copies, if a notice may concern them. */
  spoil({ keys, tags }: Notice): void {
    for (const flight of keys?.map((key) => this.flights.get(key)) ?? this.flights.values()) {
      if (flight && flight.spoiled !== 'all') flight.spoiled = tags ? 'tags' : 'all';
    }
  }

  hear({ keys, tags }: Notice, _space?: string, reason: RemovalReason = 'reset'): void {
    this.spoil({ keys, tags });
    // A listener's fault must not keep the other copies alive.
    const guarded = (removal: () => unknown): void => {
      try {
        removal();
      } catch (error) {
        this.#cache.warn(error, 'listener');
      }
    };
    if (!keys) return guarded(() => this.#cache.layer.drop(selectionOf(tags)));
    for (const key of keys) {
      const address = this.translation.addressOf({ key, version: undefined });
      const entry = address && this.#cache.entries.get(address.key);
      if (entry) guarded(() => this.#cache.remove(entry, reason));
    }
  }

  /** @param slide restarts the lifetime of an entry in the store */
  steps(next: Layer, slide: (label: Label) => void): Partial<Layer> {
    const cache = this.#cache;
    const copies = this.#copies;
    const deadlines = this.#deadlines;
    const isCurrent = (entry: Entry): boolean => {
      const copy = copies.get(entry);
      return copy === undefined || cache.now() < Math.min(copy.until, copy.expiresAt + copy.grace);
    };

    return {
      isFresh: (entry) => isCurrent(entry) && next.isFresh(entry),
      isLive: (entry) => isCurrent(entry) && next.isLive(entry),

      hit(entry) {
        const copy = entry.expiresAt < Infinity ? copies.get(entry) : undefined;
        if (copy && entry.expiresAt - copy.expiresAt >= entry.ttl! * SLIDE_STEP) {
          if (entry.expiresAt > copy.expiresAt) slide(copy.label);
          copy.expiresAt = entry.expiresAt;
        }
        next.hit(entry);
      },

      write(entry) {
        const copy = copies.get(entry);
        const spoiled = copy?.flight?.spoiled ?? 'all';
        if (!copy || spoiled === 'all' || (spoiled === 'tags' && entry.tags.length > 0))
          return false;
        copy.flight = undefined;
        if (!next.write(entry)) return false;
        deadlines.set(entry, copy.until);
        return true;
      },

      trim(newest) {
        const now = cache.now();
        for (let entry = deadlines.dueBy(now); entry; entry = deadlines.dueBy(now)) {
          deadlines.delete(entry);
          cache.remove(entry, 'expire');
        }
        next.trim(newest);
      },

      remove(entry, reason) {
        deadlines.delete(entry);
        next.remove(entry, reason);
      },
    };
  }
}

function selectionOf(tags: readonly string[] | undefined): Selection {
  if (!tags) return { type: 'all', matches: () => true, reaches: reachesNoRun };
  const wanted = new Set(tags);
  const matches = (entry: Entry): boolean => entry.tags.some((tag) => wanted.has(tag));
  return { type: 'tags', tags, matches, reaches: reachesNoRun };
}
