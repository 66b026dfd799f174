import { BY_IDENTITY } from '../data/tokens';
import type { Tokens } from '../data/tokens';
import { LargeMap } from './large-map';
import { ABSENT, LIST } from './row-key';
import type { RowKey } from './row-key';

interface Identity {
  readonly id: number;
  /** How often it stands in the table's keys. */
  uses: number;
}

/** Whether a value has nothing but its identity to be hashed by. */
export const isOpaque = (value: unknown): boolean =>
  typeof value === 'object'
    ? value !== null
    : typeof value === 'function' || typeof value === 'symbol';

/**
 * Numbers for the objects, functions and symbols in one table's keys, to hash them by. A value has
 * one only while a key holds it, so nothing grows with the arguments that merely pass through.
 */
export class Identities {
  private byValue: LargeMap<unknown, Identity> | undefined = undefined;
  private lastId: number = 0;

  get isUnused(): boolean {
    return this.lastId === 0;
  }

  /** A value that no key holds gets 0, and a key with it is then not found, as is right. */
  idOf(value: unknown): number {
    return this.byValue?.get(value)?.id ?? 0;
  }

  /** Notes that a key has come into the table, with 1, or has left it, with -1. */
  count({ first, second, third }: RowKey, change: 1 | -1): void {
    if (second === LIST) return this.countList(first as Tokens, change);
    if (isOpaque(first)) this.countValue(first, change);
    if (second !== ABSENT && isOpaque(second)) this.countValue(second, change);
    if (third !== ABSENT && isOpaque(third)) this.countValue(third, change);
  }

  private countList(tokens: Tokens, change: 1 | -1): void {
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at];
      if (typeof token === 'function' || typeof token === 'symbol') this.countValue(token, change);
      else if (typeof token === 'object' && token === BY_IDENTITY)
        this.countValue(tokens[++at], change);
    }
  }

  private countValue(value: unknown, change: 1 | -1): void {
    const byValue = (this.byValue ??= new LargeMap());
    const identity = byValue.get(value);
    if (identity === undefined) byValue.add(value, { id: ++this.lastId, uses: 1 });
    else if ((identity.uses += change) === 0) byValue.delete(value);
  }
}
