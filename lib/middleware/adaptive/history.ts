import { Hasher } from '../../table/hash';
import { tokensIn } from '../../table/key';
import type { Key } from '../../table/key';
import { LargeMap } from '../../table/large-map';

class Generation<Past extends object> {
  readonly pasts: LargeMap<number, Past> = new LargeMap();
  /** Numbers for what keys compare by identity, which they do not keep alive. */
  readonly ids: WeakMap<WeakKey, number> = new WeakMap();
}

/**
 * What is remembered of the keys that have left lately. It holds hashes, never keys. Two keys with
 * one hash share a past, which can cost a hit.
 */
export class History<Past extends object> {
  private young: Generation<Past> = new Generation();
  private old: Generation<Past> = this.young;
  private lastId: number = 0;
  private readonly hasher: Hasher = new Hasher(true, this);

  get(key: Key): Past | undefined {
    const hash = this.hasher.ofList(tokensIn(key));
    return this.young.pasts.get(hash) ?? this.old.pasts.get(hash);
  }

  /** @param limit how many pasts a generation holds. There are two. */
  set(key: Key, past: Past, limit: number): void {
    const hash = this.hasher.ofList(tokensIn(key));
    const { pasts } = this.young;
    pasts.delete(hash);
    pasts.add(hash, past);
    if (pasts.size <= limit) return;
    this.old = this.young;
    this.young = new Generation();
  }

  idOf(value: WeakKey): number {
    const id = this.young.ids.get(value) ?? this.old.ids.get(value) ?? ++this.lastId;
    try {
      this.young.ids.set(value, id);
      return id;
    } catch {
      // A registered symbol cannot be held weakly, and in older browsers no symbol can.
      return 0;
    }
  }
}
