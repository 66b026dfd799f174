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

/** Renewals let new work by after this many batches: a lease's function may be waiting for it. */
const MAX_RENEWALS_IN_A_ROW = 8;

/**
 * Resets go first, and past an open breaker. Then comes work that is under way, such as a commit,
 * then the renewals of leases, and then new work. Of that, calls that have missed take their leases
 * before others are read, so that a call waits through a long queue once and not at each step.
 */
export const Priority = { reset: 0, urgent: 1, renewal: 2, lease: 3, normal: 4 } as const;
export type Priority = (typeof Priority)[keyof typeof Priority];

/** One request to a driver. Deletes travel apart, since a server that is full refuses only writes. */
export class Batch {
  /** Each key once, with its answer when that has come. */
  readonly answers = new Map<string, unknown>();
  changes: Change[] = [];
  /** For renewals: what makes each change anew, or drops it, when the batch leaves the queue. */
  readonly makers: (() => Change | undefined)[] = [];
  readonly queuedAt = performance.now();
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

  remake(): void {
    this.changes = this.makers.flatMap((make) => make() ?? []);
    this.answers.clear();
    for (const { key } of this.changes) this.answers.set(key, undefined);
  }
}

/** Gathers the operations of one turn into batches, and keeps a bounded number of them in flight. */
export class Queue {
  readonly #waiting: [Batch[], Batch[], Batch[], Batch[], Batch[]] = [[], [], [], [], []];
  #arrivals = 0;
  #inFlight = 0;
  #keysInFlight = 0;
  #renewalsInARow = 0;
  #isScheduled = false;
  /** Whether a batch has had to stay behind. Until then, only this thread has kept it waiting. */
  #isBacklogged = false;

  /** @param send gives an answer for each key, in order */
  constructor(
    readonly subject: string,
    readonly send: (batch: Batch) => Promise<readonly unknown[] | undefined>,
  ) {}

  /** How long the oldest batch has waited for its turn, in milliseconds. */
  get longestWait(): number {
    if (!this.#isBacklogged) return 0;
    const now = performance.now();
    return now - Math.min(...this.#waiting.map(([oldest]) => oldest?.queuedAt ?? now));
  }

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
    if (this.#inFlight === MAX_IN_FLIGHT) this.#isBacklogged = true;
    if (this.#isScheduled || this.#inFlight === MAX_IN_FLIGHT) return;
    this.#isScheduled = true;
    void detached(() => lull(() => this.#arrivals, IDLE_JOBS).then(() => this.#dispatch()));
  }

  #dispatch(): void {
    this.#isScheduled = false;
    while (this.#inFlight < MAX_IN_FLIGHT) {
      const batch = this.#next();
      if (!batch) break;
      if (batch.makers.length > 0) batch.remake();
      if (batch.answers.size > 0) void this.#send(batch);
      else batch.resolve(batch.answers);
    }
    this.#isBacklogged = this.#waiting.some((waiting) => waiting.length > 0);
  }

  #next(): Batch | undefined {
    const [resets, urgent, renewals, leases, normal] = this.#waiting;
    const first = resets.shift() ?? urgent.shift();
    if (first) return first;
    const newWork = leases.length > 0 ? leases : normal;
    const isOwed = newWork.length > 0 && this.#renewalsInARow >= MAX_RENEWALS_IN_A_ROW;
    if (renewals.length > 0 && !isOwed) {
      this.#renewalsInARow++;
      return renewals.shift();
    }
    if (!isOwed && this.#keysInFlight >= BUSY_KEYS) return undefined;
    this.#renewalsInARow = 0;
    return newWork.shift();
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
