import { RunStack } from '../calls/run-stack';
import { MAX_WIDTH, sameRowKey } from '../table/row-key';
import type { RowKey } from '../table/row-key';
import { Table } from '../table/table';
import type { PendingRun, Run } from './run';

/** The runs whose results may still be stored, so that a call can join one and a reset beat it. */
export class Runs {
  readonly stack: RunStack<Run> = new RunStack();
  private pending: Table<PendingRun> | undefined = undefined;

  get pendingCount(): number {
    return this.pending?.size ?? 0;
  }

  pendingOf(key: RowKey): PendingRun | undefined {
    const { pending } = this;
    if (pending === undefined) return undefined;
    const row = pending.find(key);
    return row === 0 ? undefined : pending.valueAt(row);
  }

  allPending(): PendingRun[] {
    const { pending } = this;
    return pending ? pending.rows().map((row) => pending.valueAt(row)) : [];
  }

  /** The runs of one key, or all. */
  of(key?: RowKey): Run[] {
    const pending = key ? [this.pendingOf(key) ?? []].flat() : this.allPending();
    const onStack = this.stack.all().filter((run) => !key || sameRowKey(run.key, key));
    return onStack.concat(pending.map(({ run }) => run));
  }

  addPending(added: PendingRun): void {
    const { key, isBeaten } = added.run;
    if (isBeaten) return;
    // A run of this key is already pending if the function called itself with its own arguments.
    const inner = this.pendingOf(key);
    if (inner) this.beat(inner.run);
    this.renewed().add(key, added);
  }

  /** Takes a run out of the pending ones, if it is there. */
  end(run: Run): void {
    if (this.pending === undefined) return;
    const pending = this.renewed();
    const row = pending.find(run.key);
    if (row !== 0 && pending.valueAt(row).run === run) pending.remove(row);
  }

  beat(run: Run): void {
    run.isBeaten = true;
    this.end(run);
  }

  private renewed(): Table<PendingRun> {
    const pending = this.pending ?? new Table(MAX_WIDTH, true);
    return (this.pending = pending.isWorn ? pending.rebuilt(pending.rows()) : pending);
  }
}
