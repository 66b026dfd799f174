/** A place in a {@link Queue}. */
export interface Link {
  previous?: Link;
  nextLink?: Link;
}

/** First in, first out, with removal from anywhere in constant time. */
export interface Queue<Item extends Link> {
  size: number;
  /** How many items were evicted from it. The policy keeps this count. */
  evictions: number;
  /** The oldest item. The queue must not be empty. */
  firstItem(): Item;
  push(item: Item): void;
  remove(item: Item): void;
}

export function createQueue<Item extends Link>(): Queue<Item> {
  const ends: Link = {};
  ends.previous = ends.nextLink = ends;
  return {
    size: 0,
    evictions: 0,
    firstItem: () => ends.nextLink as Item,
    push(item) {
      item.previous = ends.previous;
      item.nextLink = ends;
      ends.previous = ends.previous!.nextLink = item;
      this.size++;
    },
    remove({ previous, nextLink }) {
      previous!.nextLink = nextLink;
      nextLink!.previous = previous;
      this.size--;
    },
  };
}
