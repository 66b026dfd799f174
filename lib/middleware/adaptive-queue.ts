/** A place in a {@link Queue}. */
export interface Link {
  previous?: Link;
  next?: Link;
}

/** First in, first out, with removal from anywhere in constant time. */
export interface Queue<Item extends Link> {
  size: number;
  /** How many items were evicted from it. The policy keeps this count. */
  evictions: number;
  /** The oldest item. The queue must not be empty. */
  first(): Item;
  push(item: Item): void;
  remove(item: Item): void;
}

export function createQueue<Item extends Link>(): Queue<Item> {
  const ends: Link = {};
  ends.previous = ends.next = ends;
  return {
    size: 0,
    evictions: 0,
    first: () => ends.next as Item,
    push(item) {
      item.previous = ends.previous;
      item.next = ends;
      ends.previous = ends.previous!.next = item;
      this.size++;
    },
    remove({ previous, next }) {
      previous!.next = next;
      next!.previous = previous;
      this.size--;
    },
  };
}
