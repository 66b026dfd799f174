import type { Call } from './call';
import { sameKey } from './key';
import type { Key } from './key';
import { KeyTable } from './key-table';

/**
 * The runs whose results may still be stored, so that a reset can find and revoke them. Whether a
 * function is async shows only when it returns: until then its run is on a stack, which is cheap,
 * and only one that returns a promise moves to the table of pending runs.
 */
export class Runs {
  /** The top of the stack. */
  current: Call | undefined;
  #pending: { byKey: KeyTable<Call>; all: Set<Call> } | undefined;

  get pendingCount(): number {
    return this.#pending?.all.size ?? 0;
  }

  pending(key: Key): Call | undefined {
    return this.#pending?.byKey.get(key);
  }

  /** Every run on the stack or pending, or those of one key. */
  list(key?: Key): Call[] {
    const pending =
      key === undefined ? (this.#pending?.all ?? []) : [this.pending(key) ?? []].flat();
    const calls = [...pending];
    for (let call = this.current; call; call = call.outer) {
      if (key === undefined || sameKey(call.key, key)) calls.push(call);
    }
    return calls;
  }

  addPending(call: Call): void {
    if (call.revoked) return;
    // The function has called itself with its own arguments.
    this.revoke(this.pending(call.key));
    const { byKey, all } = (this.#pending ??= { byKey: new KeyTable<Call>(), all: new Set() });
    byKey.add(call);
    all.add(call);
  }

  end(call: Call): void {
    if (this.#pending?.all.delete(call)) this.#pending.byKey.delete(call);
  }

  revoke(call: Call | undefined): void {
    if (call === undefined) return;
    call.revoked = true;
    this.end(call);
  }
}
