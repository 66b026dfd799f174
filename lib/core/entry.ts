import { withoutContext } from '../calls/awaitable';
import type { Key } from '../table/key';

const NANOSECONDS_A_MILLISECOND = 1e6;

const NO_TAGS: readonly string[] = [];

/** One result. The core fills in the facts; middleware decides the rest in `admit`. */
export class Entry {
  /** What a hit returns: the value, or a settled promise of it. */
  declare result: unknown;
  hits: number = 0;
  /** Its neighbours in the order of recency, which the core keeps. */
  older: Entry | undefined;
  newer: Entry | undefined;
  /** `undefined` stands for `Infinity`, which V8 would allocate on the heap for each entry. */
  #expiresAt: number | undefined;
  /** When it was fulfilled, on the cache's clock. */
  storedAt: number;
  declare readonly key: Key;
  /** The function's result, resolved. Change it with `hold`. */
  declare value: unknown;
  /** Its whole lifetime, which a sliding hit or `touch` restarts. */
  ttl: number | undefined;
  /** How long past `expiresAt` it is served while a refresh runs. */
  staleWhileRevalidate: number = 0;
  /** How long past `expiresAt` it is served when the function fails. */
  staleIfError: number = 0;
  /** Add to them with `tag`. */
  tags: readonly string[] = NO_TAGS;
  /**
   * Gives further tags, which are too many to keep in `tags`. No index leads to them, so the
   * middleware that sets this must remove the entry when one of them is reset.
   */
  declare unlistedTags?: () => readonly string[];
  /** Whether it is safe from eviction for size. */
  permanent: boolean = false;
  /** The `version` token that it was computed for. */
  declare version: Key | undefined;
  /** In bytes, where a limit needs it. */
  declare size: number | undefined;
  /** Set where the value holds parts of the arguments: whether those are unchanged. */
  declare isUnchanged?: (() => boolean) | undefined;
  /** @internal Called when the value answers another call than the one that computed it. */
  declare onReuse?: (() => void) | undefined;
  /** When its lifetime was last restarted, if that was after `storedAt`. */
  declare renewedAt?: number;
  /** In whole nanoseconds, because V8 would allocate a fraction on the heap for each entry. */
  #computeNanoseconds: number;

  constructor(key: Key, value: unknown, isAsync: boolean, storedAt: number, computeTime: number) {
    this.key = key;
    this.hold(value, isAsync);
    this.storedAt = storedAt;
    this.#computeNanoseconds = Math.round(computeTime * NANOSECONDS_A_MILLISECOND);
  }

  /** Sets the value, and whether a hit returns a promise of it. */
  hold(value: unknown, isAsync: boolean): void {
    this.value = value;
    this.result = isAsync ? withoutContext(Promise.resolve(value)) : value;
  }

  get isAsync(): boolean {
    return !Object.is(this.result, this.value);
  }

  /** How long the function took, in milliseconds. */
  get computeTime(): number {
    return this.#computeNanoseconds / NANOSECONDS_A_MILLISECOND;
  }

  /** When it turns stale, on the cache's clock. */
  get expiresAt(): number {
    return this.#expiresAt ?? Infinity;
  }
  set expiresAt(time: number) {
    this.#expiresAt = time;
  }

  /** When it stops being of any use, even as a stale value. */
  get deadAt(): number {
    return this.expiresAt + Math.max(this.staleWhileRevalidate, this.staleIfError);
  }

  /** Adds to its tags. */
  tag(tags: readonly string[]): void {
    if (tags.length > 0) this.tags = [...new Set([...this.tags, ...tags])];
  }
}

/** An entry's tags, the unlisted ones too, in a new array. */
export const tagsOf = ({ tags, unlistedTags }: Entry): string[] =>
  unlistedTags ? [...new Set([...tags, ...unlistedTags()])] : [...tags];
