import { RunStack } from '../calls/run-stack';
import { sameKey } from '../table/key';
import type { Key } from '../table/key';
import { KeyMap } from '../table/key-map';
import type { Call } from './call';

/**
 * The runs whose results may still be stored, so that a reset can find and revoke them. Whether a
 * function is async shows only when it returns: until then its run is on a stack, which is cheap,
 * and only one that returns a promise moves to the table of pending runs.
 */
export class Runs {
  readonly stack: RunStack<Call>;
  private pending: KeyMap<Call> | undefined;

  constructor(stack: RunStack<Call> = new RunStack()) {
    this.stack = stack;
  }

  get pendingCount(): number {
    return this.pending?.size ?? 0;
  }

  pendingOf(key: Key): Call | undefined {
    return this.pending?.get(key);
  }

  /** Every run that is pending or on the stack, or those of one key. */
  callsOf(key?: Key): Call[] {
    if (key === undefined) return (this.pending?.values() ?? []).concat(this.stack.all());
    const pending = this.pendingOf(key);
    const onStack = this.stack.all().filter((call) => sameKey(call.key, key));
    return pending ? [pending, ...onStack] : onStack;
  }

  addPending(call: Call): void {
    if (call.revoked) return;
    // A run of this key is already pending if the function called itself with its own arguments.
    this.revoke(this.pendingOf(call.key));
    (this.pending ??= new KeyMap()).set(call.key, call);
  }

  end(call: Call): void {
    if (this.pendingOf(call.key) === call) this.pending!.delete(call.key);
  }

  revoke(call: Call | undefined): void {
    if (!call) return;
    call.revoked = true;
    this.end(call);
  }
}
