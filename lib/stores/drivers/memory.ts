import QuickLRU from 'quick-lru';
import { effectOf } from './basic';
import type { AtomicDriver, Change, Item } from '../driver';
import { isEntry } from '../format/keys';

const DEFAULT_MAX_SIZE = 10_000;

/** Generations and locks have room of their own, so that no run of entries pushes them out. A tag has two. */
const MARKERS_PER_ENTRY = 8;
const PAGE_SIZE = 500;

interface Cell {
  readonly value: string;
  readonly storedAt: number;
  readonly ttl: number;
}

/** A clock that has gone back, as when a test's fake timers end, cannot tell a cell's age. */
function timeLeft({ storedAt, ttl }: Cell, now: number): number {
  return storedAt > now && ttl !== Infinity ? 0 : storedAt + ttl - now;
}

/** The reference driver. It keeps the `maxSize` entries last used, and at most as many again. */
export function memoryDriver({ maxSize = DEFAULT_MAX_SIZE } = {}): AtomicDriver {
  const entries = new QuickLRU<string, Cell>({ maxSize });
  const markers = new QuickLRU<string, Cell>({
    maxSize: MARKERS_PER_ENTRY * Math.max(maxSize, DEFAULT_MAX_SIZE),
  });
  const subscribers = new Set<{ channel: string; onMessage: (message: string) => void }>();
  const cellsFor = (key: string): QuickLRU<string, Cell> => (isEntry(key) ? entries : markers);

  function get(key: string, now: number): Required<Item> | undefined {
    const cells = cellsFor(key);
    const cell = cells.get(key);
    if (!cell) return undefined;
    const ttl = timeLeft(cell, now);
    if (ttl > 0) return { value: cell.value, ttl };
    cells.delete(key);
    return undefined;
  }

  function apply(change: Change): boolean {
    const { key } = change;
    const now = performance.now();
    const effect = effectOf(change, get(key, now));
    if (effect === 'remove') cellsFor(key).delete(key);
    else if (effect)
      cellsFor(key).set(key, { value: effect.value, storedAt: now, ttl: effect.ttl });
    return effect !== undefined;
  }

  return {
    name: 'memory',
    read(keys) {
      const now = performance.now();
      return Promise.resolve(keys.map((key) => get(key, now)));
    },
    write: (changes) => Promise.resolve(changes.map(apply)),
    async *keys(prefix) {
      const keys = [...entries.keys(), ...markers.keys()].filter((key) => key.startsWith(prefix));
      while (keys.length > 0) yield await Promise.resolve(keys.splice(-PAGE_SIZE));
    },
    publish(channel, message) {
      for (const one of [...subscribers]) if (one.channel === channel) one.onMessage(message);
      return Promise.resolve();
    },
    subscribe(channel, onMessage) {
      const subscriber = { channel, onMessage };
      subscribers.add(subscriber);
      return Promise.resolve(() => void subscribers.delete(subscriber));
    },
    close() {
      entries.clear();
      markers.clear();
    },
  };
}
