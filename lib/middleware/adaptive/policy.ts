// New entries wait in a window, which keeps what was used recently. One that falls out of it
// enters the main queue only by being worth more than an entry there (W-TinyLFU), where worth is
// frequency times compute time over size (GreedyDual-Size-Frequency). Misses on keys that left
// lately move the border between the two, from nearly all window to nearly all main.
//
// A hit does no work here: the policy reads an entry's hit count when a queue comes round to it
// (S3-FIFO). Time is counted in writes, so nothing ages while the cache serves every call.

import type { Entry } from '../../core/entry';
import { LargeMap } from '../../table/large-map';
import { History } from './history';
import { createQueue, type Link, type Queue } from './queue';
import type { EvictionPolicy } from '../eviction';

/** Added to every compute time, in milliseconds, so that times far below it are all alike. */
const NOISE_FLOOR = 0.01;
/** A use fades by a factor of e while the cache is written this many times over. */
const FADE_TIME = 12;
/** How many entries of the main queue a newcomer is compared with. */
const RIVALS = 4;
/** Taken off a newcomer's frequency. In a loop all keys tie, and must not displace each other. */
const HANDICAP = 0.8;
/** The most times the mean that one cost counts for in the window, so no outlier rules it. */
const HEAVIEST = 6;
/** A key that returns within this share of a cache's worth of evictions was only just lost. */
const NEAR_MISS = 1 / 8;
/** How many entries such a miss moves the border by. */
const STEP = 1.5;
/** Some of the main queue always remains, or nothing could show that it would do better. */
const LARGEST_WINDOW = 0.97;
/** How many departed keys one generation of the history holds, for each entry in the cache. */
const GENERATION = 2;

interface Usage {
  frequency: number;
  updatedAt: number;
  lastUse: number;
  measuredCost: number;
  queue: Queue<Resident>;
}

interface Resident extends Usage, Link {
  entry: Entry;
  cost: number;
  hitsSeen: number;
  idleLaps: number;
}

/** What outlives an entry, under the hash of its key. */
interface Past extends Usage {
  /** Its number among the evictions from its queue, or 0 if it expired or was reset. */
  eviction: number;
}

/** Keeps what is asked for often and was slow to compute, and survives scans and loops. */
export function adaptivePolicy(maxSize: number, maxBytes: number): EvictionPolicy {
  const residents = new LargeMap<Entry, Resident>();
  const history = new History<Past>();
  const window = createQueue<Resident>();
  const main = createQueue<Resident>();
  let now = 0;
  let windowShare = 0.2;
  let meanCost = 0;
  // When the latest rivals were last used: a sample of how busy the main queue is.
  let earliestUse = 0;
  let latestUse = 0;

  const decayed = ({ frequency, updatedAt }: Usage): number =>
    frequency * Math.exp((updatedAt - now) / (FADE_TIME * residents.size));

  const worth = ({ frequency, cost }: Resident, handicap = 0): number =>
    (frequency - handicap) * cost;

  // A broken clock can make this NaN, which must not reach the window's share.
  const weight = ({ cost }: Resident): number => Math.min(cost / meanCost, HEAVIEST) || 1;

  /** Brings a resident up to date. A burst of hits is one use: it says little of the long run. */
  function update(resident: Resident): boolean {
    const wasUsed = resident.entry.hits !== resident.hitsSeen;
    resident.frequency = decayed(resident);
    resident.updatedAt = now;
    if (wasUsed) {
      resident.hitsSeen = resident.entry.hits;
      resident.frequency++;
      resident.lastUse = now;
      resident.idleLaps = 0;
    }
    return wasUsed;
  }

  function move(resident: Resident, queue: Queue<Resident>): void {
    resident.queue.remove(resident);
    (resident.queue = queue).push(resident);
  }

  /** Whether a larger window (above zero) or a smaller one would have spared this key its miss. */
  function lesson({ queue, eviction, lastUse }: Past): number {
    const distance = queue.evictions - eviction;
    const isNear = distance <= NEAR_MISS * residents.size;
    if (queue === main) return isNear ? -1 : 0;
    // Every rival was used while the key was away, as in a loop: room for it would cost as much.
    if (earliestUse >= lastUse) return -1 / 16;
    // If none was, the main queue lies idle, and all its room could have held the key.
    return isNear || (latestUse < lastUse && distance < main.size) ? 1 : 0;
  }

  /** Turns the window until it is within its share, and returns the last entry to fall out. */
  function nextCandidate(newest: Entry): Resident | undefined {
    const share = Math.min(windowShare * residents.size, residents.size - 1);
    const limit = Math.max(share, residents.get(newest) ? 1 : 0);
    while (window.size > limit) {
      const oldest = window.firstItem();
      // A costly entry may go round unused. Cheap ones outnumber it, hence the square.
      const laps = weight(oldest) ** 2;
      const wasUsed = update(oldest);
      if (oldest.entry === newest) move(oldest, window);
      // While the main queue has room, nothing has to compete for it.
      else if (window.size > limit + 1) move(oldest, main);
      else if (wasUsed || ++oldest.idleLaps + 1 < laps) move(oldest, window);
      else return oldest;
    }
  }

  function weakestRival(newest: Entry): Resident | undefined {
    let weakest: Resident | undefined;
    earliestUse = main.size && now;
    latestUse = 0;
    for (let count = Math.min(RIVALS, main.size); count > 0; count--) {
      const rival = main.firstItem();
      update(rival);
      move(rival, main);
      earliestUse = Math.min(earliestUse, rival.lastUse);
      latestUse = Math.max(latestUse, rival.lastUse);
      if (rival.entry !== newest && (!weakest || worth(rival) < worth(weakest))) weakest = rival;
    }
    return weakest;
  }

  return {
    add(entry) {
      now++;
      const past = history.get(entry.key);
      // Its share of whichever limit it takes more of: size is free while bytes are to spare.
      const room = Math.max(1 / maxSize, (entry.size || 1) / maxBytes);
      const measuredCost = (NOISE_FLOOR + (entry.computeTime > 0 ? entry.computeTime : 0)) / room;
      // A pause of the collector or the scheduler only adds time, and seldom hits one key twice.
      const cost = Math.min(measuredCost, past?.measuredCost ?? Infinity);
      const resident: Resident = {
        previous: undefined,
        nextLink: undefined,
        queue: window,
        entry,
        cost,
        measuredCost,
        frequency: 1,
        updatedAt: now,
        lastUse: now,
        hitsSeen: entry.hits,
        idleLaps: 0,
      };
      residents.add(entry, resident);
      window.push(resident);
      meanCost += (cost - meanCost) / residents.size;

      if (past) resident.frequency += decayed(past);
      if (past?.eviction) {
        const shift = (STEP * lesson(past) * weight(resident)) / residents.size;
        windowShare = Math.min(Math.max(windowShare + shift, 0), LARGEST_WINDOW);
      }
    },

    remove(entry, reason) {
      const resident = residents.get(entry)!;
      update(resident);
      const { frequency, updatedAt, lastUse, measuredCost, queue } = resident;
      const eviction = reason === 'size' ? ++queue.evictions : 0;
      const past = { frequency, updatedAt, lastUse, measuredCost, queue, eviction };
      history.set(entry.key, past, GENERATION * residents.size);
      queue.remove(resident);
      residents.delete(entry);
    },

    victim(newest) {
      const candidate = nextCandidate(newest);
      const rival = weakestRival(newest);
      if (!candidate || !rival) return (candidate ?? rival)?.entry;
      if (worth(candidate, HANDICAP) <= worth(rival)) return candidate.entry;
      move(candidate, main);
      return rival.entry;
    },
  };
}
