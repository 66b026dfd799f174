import { Backlog } from './backlog';
import { ByKey } from './by-key';

/** What a reset of many keys reaches: some tags, some keys, or by default everything. */
export interface Reach {
  readonly tags?: readonly string[];
  readonly covers?: (key: string) => boolean;
  /** Lets reads go on meanwhile, for a caller that keeps them from what it removes. */
  readonly allowsReads?: boolean;
}

/** The resets that concern every key. Each has a number, so that none has to visit the watches. */
interface Resets {
  count: number;
  latestOfAll: number;
  readonly latestOfTag: Map<string, number>;
}

/** What has been called on a key since an operation that waits for the user's code. */
export class Watch {
  isWritten = false;
  isRemoved = false;
  readonly #resets: Resets;
  readonly #since: number;

  constructor(resets: Resets) {
    this.#resets = resets;
    this.#since = resets.count;
  }

  /** Whether anything was called that may change the key. */
  get isOvertaken(): boolean {
    return this.isWritten || this.isRemoved || this.#resets.count > this.#since;
  }

  /** Whether a removal has beaten a value with these tags. */
  isBeaten(tags: readonly string[] = []): boolean {
    const { latestOfAll, latestOfTag } = this.#resets;
    const isSince = (reset = 0): boolean => reset > this.#since;
    return (
      this.isRemoved || isSince(latestOfAll) || tags.some((tag) => isSince(latestOfTag.get(tag)))
    );
  }
}

/** The watches of one space. */
export class Watches {
  readonly #byKey = new ByKey<Set<Watch>>();
  readonly #open = new Backlog();
  readonly #resets: Resets = { count: 0, latestOfAll: 0, latestOfTag: new Map() };

  async during<R>(key: string, work: (watch: Watch) => Promise<R>): Promise<R> {
    const watch = new Watch(this.#resets);
    const watches = this.#byKey.get(key) ?? new Set();
    this.#byKey.set(key, watches.add(watch));
    const place = this.#open.add();
    try {
      return await work(watch);
    } finally {
      this.#open.remove(place);
      if (watches.delete(watch) && watches.size === 0) this.#byKey.delete(key, watches);
    }
  }

  noteWrite(key: string): void {
    for (const watch of this.#byKey.get(key) ?? []) watch.isWritten = true;
  }

  noteRemoval(key: string): void {
    for (const watch of this.#byKey.get(key) ?? []) watch.isRemoved = true;
  }

  noteReset({ tags, covers }: Reach): void {
    if (covers) {
      for (const [key] of this.#byKey.entries()) if (covers(key)) this.noteRemoval(key);
      return;
    }
    const resets = this.#resets;
    const number = ++resets.count;
    if (!tags) resets.latestOfAll = number;
    const unwatched = tags && this.#open.end();
    if (!unwatched) return;
    // A tag is remembered only for the watches that are open now.
    const { latestOfTag } = resets;
    for (const tag of tags) latestOfTag.set(tag, number);
    void unwatched.then(() => {
      for (const tag of tags) if (latestOfTag.get(tag) === number) latestOfTag.delete(tag);
    });
  }
}
