import type { Entry } from '../../core/entry';
import type { Layer, RemovalReason, Selection } from '../../core/layer';
import { Deadlines } from '../../middleware/deadlines';
import type { Broadcast, Listener } from '../connection/broadcast';
import type { Report } from '../errors';
import { ALL_FUNCTIONS } from '../format/keys';
import type { Notice } from '../format/messages';
import { moment } from '../read-through/run';
import type { Label, Translation } from './translation';

/** A request to the store whose answer may become a local copy. */
export interface Reading {
  readonly label: Label;
  /** When it began, on the cache's clock. */
  readonly askedAt: number;
  /** The same moment, in the order of this process's events. */
  readonly askedAsOf: number;
  /** What is known to have been reset since. `spoilageOf` adds the resets that concern every key. */
  spoiled: Spoilage;
}

/** What must not become a copy. */
type Spoilage = 'nothing' | 'tags' | 'all';

/** What is known of an entry that may be, or is, a local copy. */
interface Copy {
  readonly label: Label;
  /** Tells this value from a later one of its key. */
  readonly writtenAt: number | undefined;
  /** The copy lives for `localTtl` from then. */
  readonly askedAt: number;
  /** The entry's deadline as the store has it. Sliding hits move the entry's own ahead. */
  expiresAt: number;
  /** How long after that it may be served stale. */
  readonly grace: number;
  /** Until the copy is made. */
  reading: Reading | undefined;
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
  /** The latest notices that named no keys. Noting them spares each a visit to every reading. */
  readonly #spoiledAsOf = { tags: 0, all: 0 };
  #isListening = false;

  /** @param localTtl 0 if no copies are kept, and notices are only passed on */
  constructor(
    readonly translation: Translation,
    readonly readingOf: (key: string) => Reading | undefined,
    readonly localTtl: number,
    readonly broadcast: Broadcast,
    readonly spaceId: string,
  ) {}

  readonly report: Report = (error) => this.translation.cache.warn(error, 'store');

  /** Starts to hear the broadcast. Gives a promise while that is under way and worth a short wait. */
  subscribe(): Promise<void> | undefined {
    if (!this.#isListening) this.broadcast.listen(this, [this.spaceId, ALL_FUNCTIONS]);
    this.#isListening = true;
    return this.broadcast.start();
  }

  /** Lets an entry become a copy when its run ends, unless a reset is heard of before. */
  offer(entry: Entry, reading: Reading, writtenAt: number | undefined): boolean {
    if (this.localTtl === 0) return false;
    const { label, askedAt } = reading;
    const { expiresAt } = entry;
    const grace = Math.max(entry.staleWhileRevalidate, entry.staleIfError);
    this.#copies.set(entry, { label, writtenAt, askedAt, expiresAt, grace, reading });
    return true;
  }

  writtenAt(entry: Entry): number | undefined {
    return this.#copies.get(entry)?.writtenAt;
  }

  /** Keeps the answers that are on their way from becoming copies, if a notice may concern them. */
  spoil({ keys, tags }: Notice): void {
    if (!keys) this.#spoiledAsOf[tags ? 'tags' : 'all'] = moment();
    for (const reading of keys?.map(this.readingOf) ?? []) if (reading) reading.spoiled = 'all';
  }

  spoilageOf({ askedAsOf, spoiled }: Reading): Spoilage {
    if (spoiled === 'all' || this.#spoiledAsOf.all > askedAsOf) return 'all';
    return this.#spoiledAsOf.tags > askedAsOf ? 'tags' : spoiled;
  }

  /** Takes a notice from another process or handle. */
  hear(notice: Notice): void {
    const { cache } = this.translation;
    const selections = this.forget(notice, 'reset');
    // The entries that a predicate matched have been named. A remembered failure is no entry.
    if (notice.where) selections.push({ type: 'where', matches: () => false, reaches: () => true });
    for (const selection of selections) {
      const told = selection.type === 'call' ? selection : { ...selection, reaches: () => true };
      this.translation.ask('middleware', undefined, () => cache.layer.remoteReset(told));
    }
  }

  /** Removes the copies that a notice names, and gives it as selections. */
  forget({ keys, tags }: Notice, reason: RemovalReason): Selection[] {
    const { translation } = this;
    const { cache } = translation;
    this.spoil({ keys, tags });
    const selections = keys?.flatMap((text): Selection[] => {
      const address = translation.addressOf({ key: text });
      return address ? [{ type: 'call', key: address.key }] : [];
    }) ?? [selectionOf(tags)];
    for (const selection of this.localTtl > 0 ? selections : []) {
      const entry = selection.type === 'call' ? cache.entries.get(selection.key) : undefined;
      // A listener's fault must not keep the other copies alive.
      void translation.ask('listener', entry, () =>
        keys ? entry && cache.remove(entry, reason) : cache.layer.drop(selection),
      );
    }
    return selections;
  }

  /** @param slide restarts the lifetime of an entry in the store */
  steps(next: Layer, slide: (label: Label) => void): Partial<Layer> {
    const { localTtl, translation } = this;
    if (localTtl === 0) return { write: () => false };
    const { cache } = translation;
    const copies = this.#copies;
    const deadlines = this.#deadlines;
    const isCurrent = (entry: Entry): boolean => {
      const copy = copies.get(entry);
      if (!copy) return true;
      const now = cache.now();
      // A copy from later than the clock now reads was made under another clock, such as a fake one.
      return (
        copy.askedAt <= now && now < Math.min(copy.askedAt + localTtl, copy.expiresAt + copy.grace)
      );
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

      write: (entry) => {
        const copy = copies.get(entry);
        const spoiled = copy?.reading ? this.spoilageOf(copy.reading) : 'all';
        if (!copy || spoiled === 'all' || (spoiled === 'tags' && entry.tags.length > 0))
          return false;
        copy.reading = undefined;
        if (!next.write(entry)) return false;
        deadlines.set(entry, copy.askedAt + localTtl);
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
