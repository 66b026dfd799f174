import type { DeferredReset, OpenTransaction } from '../../calls/transactions';
import { startTimer } from '../../timer';

/** The milliseconds before each further try of a reset that has failed. */
const RETRY_PAUSES = [50, 500];

/** Resets that were called with no `await` between them. */
type Group = DeferredReset[];

/** The resets of one `run`, from when they are called until they have taken effect. */
export class Transaction implements OpenTransaction {
  isOpen: boolean = true;
  #groups: Group[] = [];
  #growing: Group | undefined;

  /** @param owner stands for the `transactional()` whose `run` this is */
  constructor(readonly owner: object) {}

  defer(reset: DeferredReset): void {
    if (!this.#growing) {
      this.#groups.push((this.#growing = []));
      void Promise.resolve().then(() => (this.#growing = undefined));
    }
    this.#growing.push(reset);
  }

  /** Applies the resets. Inside another transaction, that one defers each anew. Never rejects. */
  async close(): Promise<void> {
    this.isOpen = false;
    // Taken out, because a timer or socket that the work has opened keeps this object.
    let left = await applyInOrder(this.#groups.splice(0));
    for (const pause of RETRY_PAUSES) {
      if (left.length === 0) return;
      await new Promise<void>((resume) => startTimer(pause, resume));
      left = await applyInOrder(left);
    }
  }
}

/**
 * Keeps the order that the caller has set by awaiting: a source is reset before what is computed
 * from it, or a reader could refill the latter from the former. So what it returns to be tried
 * again is the first resets that failed, and all that came after them.
 */
async function applyInOrder(groups: readonly Group[]): Promise<Group[]> {
  const again: Group[] = [];
  for (const group of groups) {
    const outcomes = await Promise.all(group.map(succeeds));
    const failed = group.filter((_, index) => !outcomes[index]);
    if (again.length > 0) again.push(group);
    else if (failed.length > 0) again.push(failed);
  }
  return again;
}

async function succeeds({ apply, report }: DeferredReset): Promise<boolean> {
  try {
    await apply();
    return true;
  } catch (error) {
    report(error);
    return false;
  }
}
