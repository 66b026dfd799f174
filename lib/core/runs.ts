import { Call } from './call';
import type { Callee } from './call';
import { sameKey } from './key';
import type { Key } from './key';
import { Table } from './table/table';

/**
 * The runs whose results may still be stored, so that a reset can find and revoke them. Whether a
 * function is async shows only when it returns: until then its run is on a stack, which is cheap,
 * and only one that returns a promise moves to the table of pending runs.
 */
export class Runs {
  /**
   * A plain miss puts only its key here. The code that pushes a run also pops it, by assignment,
   * because a call to a `pop` method could itself fail after a stack overflow.
   */
  readonly onStack: (Call | Key | undefined)[] = [];
  depth: number = 0;
  private pendingRuns: Table<Call> | undefined;

  get pendingCount(): number {
    return this.pendingRuns?.size ?? 0;
  }

  pendingOf(key: Key): Call | undefined {
    const row = this.pendingCount && this.pendingRuns!.find(key);
    return row ? this.pendingRuns!.valueAt(row) : undefined;
  }

  /**
   * The run at a depth of the stack. A bare key is replaced by a `Call` that has only that key,
   * which `keepAsEntry` completes when the function returns.
   */
  callAt(depth: number): Call {
    const run = this.onStack[depth]!;
    return run instanceof Call
      ? run
      : (this.onStack[depth] = new Call({} as Callee, undefined, [], run, undefined));
  }

  /** Every run on the stack or pending, or those of one key. */
  callsOf(key?: Key): Call[] {
    const pending = this.pendingRuns;
    const rows = key === undefined ? pending?.liveRows() : [pending?.find(key)];
    const calls = rows?.flatMap((row) => (row ? pending!.valueAt(row) : [])) ?? [];
    for (let at = 0; at < this.depth; at++) {
      const run = this.onStack[at];
      if (key === undefined || sameKey(run instanceof Call ? run.key : run, key))
        calls.push(this.callAt(at));
    }
    return calls;
  }

  addPending(call: Call): void {
    if (call.revoked) return;
    // A run of this key is already pending if the function called itself with its own arguments.
    this.revoke(this.pendingOf(call.key));
    (this.pendingRuns ??= new Table()).insert(call.key, call);
  }

  end(call: Call): void {
    if (this.pendingOf(call.key) === call) this.pendingRuns!.deleteKey(call.key);
  }

  revoke(call: Call | undefined): void {
    if (!call) return;
    call.revoked = true;
    this.end(call);
  }
}
