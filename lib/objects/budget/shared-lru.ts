import { finalizer, weakly } from '../../weak';
import type { Weak } from '../../weak';

/**
 * One cache's side of a budget. Only the cache holds it strongly, so that both can be collected.
 */
export interface Owner {
  /** Takes a node's entry out of its cache, and the node out of the list. */
  evict(node: LruNode): void;
  /** Whether a node's entry has yet to expire. */
  isLive(node: LruNode): boolean;
}

/** What the budget knows of one cache. Nothing in it leads to an entry or a function. */
export interface CacheRecord {
  readonly owner: Weak<Owner>;
  readonly nodes: Set<LruNode>;
}

/** Stands for one entry, in a ring from the least to the most recently used. */
export class LruNode {
  older: LruNode = this;
  newer: LruNode = this;
  readonly record: CacheRecord | undefined;
  readonly size: number;
  readonly permanent: boolean;

  constructor(record: CacheRecord | undefined, size: number, permanent: boolean) {
    this.record = record;
    this.size = size;
    this.permanent = permanent;
  }

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  /** Moves this node to the newest place in the ring of `sentinel`. */
  append(sentinel: LruNode): void {
    this.unlink();
    this.older = sentinel.older;
    this.newer = sentinel;
    sentinel.older.newer = this;
    sentinel.older = this;
  }
}

/** The sizes and the order of use of the entries of many caches, none of which it keeps alive. */
export class SharedLru {
  bytes: number = 0;
  #permanentBytes: number = 0;
  #count: number = 0;
  readonly #maxBytes: number;
  readonly #minBytes: number;
  readonly #evictable: LruNode = new LruNode(undefined, 0, false);
  readonly #permanent: LruNode = new LruNode(undefined, 0, true);
  readonly #finalizer: FinalizationRegistry<CacheRecord> | undefined = finalizer((record) =>
    this.#removeAll(record),
  );

  constructor(maxBytes: number, minBytes: number) {
    this.#maxBytes = maxBytes;
    this.#minBytes = minBytes;
  }

  register(owner: Owner): CacheRecord {
    const record = { owner: weakly(owner), nodes: new Set<LruNode>() };
    this.#finalizer?.register(owner, record);
    return record;
  }

  /** Whether so many bytes fit beside the permanent entries, once the expired ones have gone. */
  fits(size: number): boolean {
    if (size > this.#maxBytes) return false;
    if (this.#permanentBytes + size <= this.#maxBytes) return true;
    const nodes: LruNode[] = [];
    for (let at = this.#permanent.newer; at.record; at = at.newer) nodes.push(at);
    for (const node of nodes) {
      if (!node.record!.owner.deref()?.isLive(node)) this.#evict(node);
    }
    return this.#permanentBytes + size <= this.#maxBytes;
  }

  add(record: CacheRecord, size: number, permanent: boolean): LruNode {
    const node = new LruNode(record, size, permanent);
    record.nodes.add(node);
    node.append(permanent ? this.#permanent : this.#evictable);
    this.#tally(node, 1);
    return node;
  }

  promote(node: LruNode): void {
    if (!node.permanent) node.append(this.#evictable);
  }

  remove(node: LruNode): void {
    if (!node.record!.nodes.delete(node)) return;
    node.unlink();
    this.#tally(node, -1);
  }

  /** Past the limit, evicts the least recently used, but never `newest`. */
  trim(newest: LruNode | undefined): void {
    if (this.bytes <= this.#maxBytes) return;
    // The loop is bounded, because a listener may put back each entry that is evicted.
    for (let left = this.#count; left > 0 && this.bytes > this.#minBytes; left--) {
      const oldest = this.#evictable.newer;
      // A listener may have used other entries since `newest` was written.
      const victim = oldest === newest ? oldest.newer : oldest;
      if (victim === this.#evictable) return;
      this.#evict(victim);
    }
  }

  #evict(node: LruNode): void {
    const owner = node.record!.owner.deref();
    if (owner) owner.evict(node);
    else this.#removeAll(node.record!);
  }

  #removeAll(record: CacheRecord): void {
    for (const node of record.nodes) this.remove(node);
  }

  #tally({ size, permanent }: LruNode, sign: 1 | -1): void {
    this.#count += sign;
    // Fractional sizes would otherwise leave a rounding error behind for good.
    this.bytes = this.#count === 0 ? 0 : this.bytes + sign * size;
    if (permanent) this.#permanentBytes += sign * size;
  }
}
