import { withoutContext } from './awaitable';
import type { Key } from './key';

const NANOSECONDS_A_MILLISECOND = 1e6;

/** What only some entries have. It lies apart, so that the others stay small. */
interface Traits {
  staleWhileRevalidate?: number;
  staleIfError?: number;
  tags?: readonly string[];
  permanent?: boolean;
}

/** One result. The core fills in the facts; middleware decides the rest in `admit`. */
export class Entry {
  declare readonly key: Key;
  /** What a hit returns: the value, or a settled promise of it. */
  declare result: unknown;
  /** The function's result, resolved. Change it with `hold`. */
  declare value: unknown;
  hits: number = 0;
  /** When it was fulfilled, on the cache's clock. */
  declare storedAt: number;
  /** Its neighbours in the order of recency, which the core keeps. */
  older: Entry | undefined;
  newer: Entry | undefined;
  /** Its whole lifetime, which a sliding hit or `touch` restarts. */
  ttl: number | undefined;
  /** The `version` token that it was computed for. */
  declare version: Key | undefined;
  /** In bytes, where a limit needs it. */
  declare size: number | undefined;
  /** @internal Set where the value holds parts of the arguments: whether those are unchanged. */
  declare isIntact?: (() => boolean) | undefined;
  /** @internal Called when the value answers another call than the one that computed it. */
  declare onReuse?: (() => void) | undefined;
  /** @internal When its lifetime was last restarted. */
  declare renewedAt?: number;
  // A fraction or `Infinity` takes a box on the heap. A whole number or `undefined` does not.
  #computeNanoseconds: number;
  #expiresAt: number | undefined;
  #traits: Traits | undefined;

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

  /** How long past `expiresAt` it is served while a refresh runs. */
  get staleWhileRevalidate(): number {
    return this.#traits?.staleWhileRevalidate ?? 0;
  }
  set staleWhileRevalidate(duration: number) {
    (this.#traits ??= {}).staleWhileRevalidate = duration;
  }

  /** How long past `expiresAt` it is served when the function fails. */
  get staleIfError(): number {
    return this.#traits?.staleIfError ?? 0;
  }
  set staleIfError(duration: number) {
    (this.#traits ??= {}).staleIfError = duration;
  }

  get tags(): readonly string[] {
    return this.#traits?.tags ?? [];
  }
  /** Adds to its tags. */
  tag(tags: readonly string[]): void {
    if (tags.length > 0) (this.#traits ??= {}).tags = [...new Set([...this.tags, ...tags])];
  }

  /** Whether it is safe from eviction for size. */
  get permanent(): boolean {
    return this.#traits?.permanent ?? false;
  }
  set permanent(permanent: boolean) {
    (this.#traits ??= {}).permanent = permanent;
  }
}
