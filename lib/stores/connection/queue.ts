import type { Change } from '../driver';
import { hasCode, storeError } from '../errors';
import { detached } from '../timers';
import { lull } from './gather';

/** Bounds the work that must fit into one timeout, in keys and in characters of values. */
export const MAX_KEYS = 500;
const MAX_LENGTH = 2 ** 20;
const MAX_IN_FLIGHT = 4;

/** Every call pays for this wait, so it is short. A latecomer goes with the next batch. */
const IDLE_JOBS = 3;

/** New work waits while this many keys are in flight, since a commit cannot pass what was sent. */
const BUSY_KEYS = 1.5 * MAX_KEYS;

/** Resets go first, and past an open breaker. Then comes work that is under way, such as a commit. */
export const Priority = { reset: 0, urgent: 1, normal: 2 } as const;
export type Priority = (typeof Priority)[keyof typeof Priority];

/** One request to a driver. Deletes travel apart, since a server that is full refuses only writes. */
export class Batch {
  /** Each key once, with its answer when that has come. */
  readonly answers = new Map<string, unknown>();
  readonly changes: Change[] = [];
  timed = false;
  length = 0;
  resolve!: (answers: ReadonlyMap<string, unknown>) => void;
  reject!: (error: unknown) => void;
  readonly reply = new Promise<ReadonlyMap<string, unknown>>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(
    readonly kind: 'read' | 'write' | 'delete',
    readonly priority: Priority,
  ) {}
}

/** Gathers the operations of one turn into batches, and keeps a bounded number of them in flight. */
export class Queue {
  readonly #waiting: [Batch[], Batch[], Batch[]] = [[], [], []];
  #arrivals = 0;
  #inFlight = 0;
  #keysInFlight = 0;
  #isScheduled = false;

  /** @param send gives an answer for each key, in order */
  constructor(
    readonly subject: string,
    readonly send: (batch: Batch) => Promise<readonly unknown[] | undefined>,
  ) {}

  /** The batch that will read `keys`. */
  read(keys: readonly string[], timed: boolean, priority: Priority): Batch {
    const batch = this.#batchFor('read', priority, keys.length);
    for (const key of keys) batch.answers.set(key, undefined);
    batch.timed ||= timed;
    return batch;
  }

  /** The batch that will make `change`. */
  write(change: Change, priority: Priority): Batch {
    const kind = change.op === 'delete' ? 'delete' : 'write';
    const batch = this.#batchFor(kind, priority, 1, change.key);
    batch.answers.set(change.key, undefined);
    batch.changes.push(change);
    // A value that is kept by reference has no length.
    batch.length += ('value' in change && change.value.length) || 0;
    return batch;
  }

  /** @param changed a key that the batch must not change already */
  #batchFor(kind: Batch['kind'], priority: Priority, count: number, changed = ''): Batch {
    this.#arrivals++;
    this.#schedule();
    const waiting = this.#waiting[priority];
    const last = waiting.findLast((batch) => batch.kind === kind);
    const hasRoom = last && last.answers.size + count <= MAX_KEYS && last.length < MAX_LENGTH;
    if (hasRoom && !last.answers.has(changed)) return last;
    const batch = new Batch(kind, priority);
    waiting.push(batch);
    return batch;
  }

  /** A batch belongs to many callers, so it is sent in the async context of none. */
  #schedule(): void {
    if (this.#isScheduled || this.#inFlight === MAX_IN_FLIGHT) return;
    this.#isScheduled = true;
    void detached(() => lull(() => this.#arrivals, IDLE_JOBS).then(() => this.#dispatch()));
  }

  #dispatch(): void {
    this.#isScheduled = false;
    while (this.#inFlight < MAX_IN_FLIGHT) {
      const [resets, urgent, normal] = this.#waiting;
      const isBusy = this.#keysInFlight >= BUSY_KEYS;
      const batch = resets.shift() ?? urgent.shift() ?? (isBusy ? undefined : normal.shift());
      if (!batch) return;
      void this.#send(batch);
    }
  }

  async #send(batch: Batch): Promise<void> {
    this.#inFlight++;
    this.#keysInFlight += batch.answers.size;
    try {
      const answers = await this.send(batch);
      if (answers?.length !== batch.answers.size)
        throw storeError(this.subject, new TypeError('its driver must give one answer a key'));
      let at = 0;
      for (const key of batch.answers.keys()) batch.answers.set(key, answers[at++]);
      batch.resolve(batch.answers);
    } catch (error) {
      batch.reject(error);
      // Those who queued behind a frozen server must not each wait for a timeout of their own.
      const queued = hasCode(error, 'STORE_TIMEOUT')
        ? this.#waiting.flatMap((all) => all.splice(0))
        : [];
      for (const other of queued) other.reject(error);
    }
    this.#inFlight--;
    this.#keysInFlight -= batch.answers.size;
    if (this.#waiting.some((waiting) => waiting.length > 0)) this.#schedule();
  }
}
