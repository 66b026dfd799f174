import type { Entry } from '../core/entry';

interface Deadline {
  readonly entry: Entry;
  readonly due: number;
  /** Of two that are due at once, the one that was set first goes first. */
  readonly turnNumber: number;
  place: number;
}

let turns = 0;

const precedes = (first: Deadline | undefined, second: Deadline | undefined): boolean =>
  !!first && !!second && (first.due - second.due || first.turnNumber - second.turnNumber) < 0;

/** Entries by when they are due, in a binary heap: none is due sooner than its parent. */
export class Deadlines {
  private readonly heap: Deadline[] = [];
  private readonly byEntry: Map<Entry, Deadline> = new Map();

  /** The entry that is due first, if it is due by `now`. */
  dueBy(now: number): Entry | undefined {
    const first = this.heap[0];
    return first && first.due <= now ? first.entry : undefined;
  }

  /** Adds an entry, or moves it. */
  set(entry: Entry, due: number): void {
    this.delete(entry);
    if (due === Infinity) return;
    const deadline = { entry, due, turnNumber: turns++, place: 0 };
    this.byEntry.set(entry, deadline);
    this.sift(deadline, this.heap.length);
  }

  delete(entry: Entry): void {
    const deadline = this.byEntry.get(entry);
    if (!deadline) return;
    this.byEntry.delete(entry);
    const last = this.heap.at(-1)!;
    // Unlike `pop` in optimised code, this gives back the room of an array that has emptied.
    this.heap.length--;
    if (last !== deadline) this.sift(last, deadline.place);
  }

  /** Puts a deadline in a free place, or as far above or below it as its time calls for. */
  private sift(deadline: Deadline, place: number): void {
    const heap = this.heap;
    for (;;) {
      const parent = place > 0 ? heap[(place - 1) >> 1] : undefined;
      const child = heap[2 * place + (precedes(heap[2 * place + 2], heap[2 * place + 1]) ? 2 : 1)];
      const other = precedes(deadline, parent)
        ? parent!
        : precedes(child, deadline)
          ? child!
          : deadline;
      const freed = other.place;
      heap[(other.place = place)] = other;
      if (other === deadline) return;
      place = freed;
    }
  }
}
