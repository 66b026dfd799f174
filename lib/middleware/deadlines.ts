import type { Entry } from '../core/entry';
import { LargeMap } from '../table/large-map';

interface Deadline {
  readonly entry: Entry;
  readonly due: number;
  /** Of two that are due at once, the one that was set first goes first. */
  readonly turn: number;
  /** Its index in the heap. */
  place: number;
}

const precedes = (first: Deadline, second: Deadline): boolean =>
  first.due === second.due ? first.turn < second.turn : first.due < second.due;

/** Entries by when they are due, in a binary heap: none is due sooner than its parent. */
export class Deadlines {
  private readonly heap: Deadline[] = [];
  private readonly byEntry: LargeMap<Entry, Deadline> = new LargeMap();
  private turns: number = 0;

  /** The entry that is due first, if it is due by `now`. */
  dueBy(now: number): Entry | undefined {
    const first = this.heap[0];
    return first && first.due <= now ? first.entry : undefined;
  }

  /** Adds an entry, or moves it. */
  set(entry: Entry, due: number): void {
    this.delete(entry);
    if (due === Infinity) return;
    const deadline = { entry, due, turn: this.turns++, place: this.heap.length };
    this.byEntry.add(entry, deadline);
    this.heap.push(deadline);
    this.siftUp(deadline);
  }

  delete(entry: Entry): void {
    const deadline = this.byEntry.get(entry);
    if (!deadline) return;
    this.byEntry.delete(entry);
    const last = this.heap.at(-1)!;
    this.swap(deadline, last);
    // Unlike `pop` in optimised code, this gives back the room of an array that has emptied.
    this.heap.length--;
    if (last === deadline) return;
    this.siftUp(last);
    this.siftDown(last);
  }

  private siftUp(deadline: Deadline): void {
    while (deadline.place > 0) {
      const parent = this.heap[(deadline.place - 1) >> 1]!;
      if (!precedes(deadline, parent)) return;
      this.swap(deadline, parent);
    }
  }

  private siftDown(deadline: Deadline): void {
    for (;;) {
      const left = this.heap[2 * deadline.place + 1];
      const right = this.heap[2 * deadline.place + 2];
      const child = left && right && precedes(right, left) ? right : left;
      if (!child || !precedes(child, deadline)) return;
      this.swap(deadline, child);
    }
  }

  private swap(first: Deadline, second: Deadline): void {
    const { place } = first;
    first.place = second.place;
    second.place = place;
    this.heap[first.place] = first;
    this.heap[second.place] = second;
  }
}
