import type { Entry } from '../core/entry';

interface Node {
  readonly entry: Entry;
  readonly due: number;
  firstChild?: Node | undefined;
  nextSibling?: Node | undefined;
  /** The sibling before it, or the parent of a first child. */
  previous?: Node | undefined;
}

/**
 * Entries by when they are due, in a pairing heap. One that is due after the last one added hangs
 * below it, so under a fixed `ttl` the heap is a plain queue and every operation takes constant
 * time. Mixed lifetimes make a removal logarithmic, amortised.
 */
export class Deadlines {
  #root: Node | undefined;
  #last: Node | undefined;
  readonly #nodes: Map<Entry, Node> = new Map();

  /** The entry that is due first, if it is due by `now`. */
  dueBy(now: number): Entry | undefined {
    return this.#root && this.#root.due <= now ? this.#root.entry : undefined;
  }

  /** Adds an entry, or moves it. */
  set(entry: Entry, due: number): void {
    this.delete(entry);
    if (due === Infinity) return;
    const node: Node = {
      entry,
      due,
      firstChild: undefined,
      nextSibling: undefined,
      previous: undefined,
    };
    if (this.#last && this.#last.due <= due) meld(this.#last, node);
    else this.#root = meld(this.#root, node);
    this.#nodes.set(entry, (this.#last = node));
  }

  delete(entry: Entry): void {
    const node = this.#nodes.get(entry);
    if (!node) return;
    this.#nodes.delete(entry);

    // Its children, melded into one, are due no sooner than it was and can take its place.
    const { previous, nextSibling } = node;
    const heir = meldSiblings(node.firstChild);
    if (heir) join(heir, nextSibling);
    const successor = heir ?? nextSibling;
    if (successor) successor.previous = previous;
    if (!previous) this.#root = successor;
    else if (previous.firstChild === node) previous.firstChild = successor;
    else previous.nextSibling = successor;
    if (this.#last === node) this.#last = previous;
  }
}

function join(node: Node, nextSibling: Node | undefined): void {
  node.nextSibling = nextSibling;
  if (nextSibling) nextSibling.previous = node;
}

/** Hangs the later of two below the earlier, which it returns. A tie leaves `first` on top. */
function meld(first: Node | undefined, second: Node): Node {
  if (!first) return second;
  const parent = first.due <= second.due ? first : second;
  const child = parent === first ? second : first;
  join(child, parent.firstChild);
  parent.firstChild = child;
  child.previous = parent;
  return parent;
}

/** Melding in pairs first is what keeps the heap shallow. */
function meldSiblings(first: Node | undefined): Node | undefined {
  const pairs: Node[] = [];
  for (let node = first; node;) {
    const partner = node.nextSibling;
    const rest = partner?.nextSibling;
    pairs.push(meld(partner, node));
    node = rest;
  }
  return pairs.reduceRight<Node | undefined>(meld, undefined);
}
