import { weakly } from '../weak';
import type { Weak } from '../weak';

/** V8 hashes an object to 21 bits, and a WeakMap with more keys than that slows a thousandfold. */
const MOST_IN_ONE_MAP = 1_000_000;

/** A WeakMap does not tell its size, so one key in so many is watched to estimate it. */
const SAMPLE = 4096;

/** A WeakMap that stays quick with any number of live keys. No value may be `undefined`. */
export class LargeWeakMap<Key extends object, Value extends NonNullable<unknown>> {
  private readonly map: WeakMap<Key, Value> = new WeakMap();
  private overflow: LargeWeakMap<Key, Value> | undefined = undefined;
  private samples: Weak<Key>[] = [];
  private additions: number = 0;

  get(key: Key): Value | undefined {
    const value = this.map.get(key);
    return value !== undefined || this.overflow === undefined ? value : this.overflow.get(key);
  }

  /** The key must be absent. */
  add(key: Key, value: Value): void {
    const isSample = ++this.additions % SAMPLE === 0;
    if (isSample) this.samples = this.samples.filter((sample) => this.map.has(sample.deref()!));
    if (this.samples.length * SAMPLE >= MOST_IN_ONE_MAP)
      return (this.overflow ??= new LargeWeakMap()).add(key, value);
    this.map.set(key, value);
    if (isSample) this.samples.push(weakly(key));
  }

  delete(key: Key): void {
    if (!this.map.delete(key)) this.overflow?.delete(key);
  }
}
