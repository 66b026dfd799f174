import { ignore } from '../../calls/awaitable';
import { MemoizeError } from '../../errors';
import type { AtomicDriver, Change, Item } from '../driver';
import { storeError } from '../errors';
import type { Settings } from '../settings';
import { detached, within } from '../timers';
import { Activity } from './activity';
import { CircuitBreaker } from './breaker';
import { Leases } from './leases';
import { MAX_KEYS, Priority, Queue } from './queue';
import type { Batch } from './queue';

/** What some keys held. It may name other keys too, which were read in the same batch. */
export type Readings = ReadonlyMap<string, Item | undefined>;

/** A driver's verdict on one request, which says nothing of the server's health. */
const REFUSAL = /^(UNSUPPORTED|UNSERIALIZABLE|INVALID_\w+)$/;

/** A server is overloaded while a request has queued for this many times the `timeout`. */
const OVERLOAD = 5;

/** A driver for one server, behind the queue, the timeout and the circuit breaker. */
export class Server {
  readonly breaker: CircuitBreaker;
  /** Whether it turned down the latest write, as a server does that is full or read-only. */
  refusesWrites = false;
  readonly leases: Leases;
  isClosed = false;
  readonly #queue: Queue;
  /** The requests that the driver has been given, and has not answered. */
  readonly #requests = new Activity();

  /**
   * @param subject names the server at the start of a message
   * @param activity counts its requests with the rest of the store's work
   * @param onRecovery is called when its breaker closes
   */
  constructor(
    readonly driver: AtomicDriver,
    readonly subject: string,
    readonly settings: Settings,
    readonly activity: Activity,
    onRecovery: () => void,
  ) {
    this.breaker = new CircuitBreaker(settings, onRecovery);
    this.#queue = new Queue(subject, (batch) => this.#send(batch));
    this.leases = new Leases(settings.leaseTtl, (make) => this.#renew(make));
  }

  /** @throws `STORE_OVERLOADED` while a new call would only make the queue longer */
  shed(): void {
    const waited = this.#queue.longestWait;
    if (waited <= OVERLOAD * this.settings.timeout) return;
    const message = `${this.subject} has kept a request queued for ${Math.round(waited)} ms, so new calls run uncached until it catches up. Relieve the server, or add \`localTtl\`.`;
    throw new MemoizeError('STORE_OVERLOADED', message);
  }

  read(
    keys: readonly string[],
    timed: boolean,
    priority: Priority = Priority.urgent,
  ): Promise<Readings> {
    if (priority !== Priority.reset && this.breaker.state === 'open') return this.#unavailable();
    if (keys.length <= MAX_KEYS)
      return this.#queue.read(keys, timed, priority).reply as Promise<Readings>;
    const one = async (key: string) =>
      [key, (await this.read([key], timed, priority)).get(key)] as const;
    return Promise.all(keys.map(one)).then((readings) => new Map(readings));
  }

  /** Whether the change applied. */
  async write(change: Change, priority: Priority = Priority.urgent): Promise<boolean> {
    if (priority !== Priority.reset && this.breaker.state === 'open') return this.#unavailable();
    return (await this.#queue.write(change, priority).reply).get(change.key) as boolean;
  }

  /** The keys that start with `prefix`, each once. Some resets begin with it, so no breaker stops it. */
  async *pages(prefix: string): AsyncGenerator<string[]> {
    if (!this.driver.keys) {
      const message = `${this.subject} cannot list its keys. Reset by call, by tag or everything, or use a store that can.`;
      throw new MemoizeError('UNSUPPORTED', message);
    }
    const pages = this.driver.keys(prefix)[Symbol.asyncIterator]();
    const seen = new Set<string>();
    const isNew = (key: string): boolean => seen.size < seen.add(key).size;
    try {
      for (;;) {
        const page = await detached(() => this.attempt(() => pages.next()));
        if (page.done) return;
        yield page.value.filter((key) => key.startsWith(prefix) && isNew(key));
      }
    } finally {
      // Not awaited: a listing that hangs would hang here too.
      pages.return?.().catch(() => {});
    }
  }

  /** One request to the driver. It settles within the timeout, and only with errors of our own. */
  attempt<T>(request: () => T | PromiseLike<T>, kind: Batch['kind'] = 'read'): Promise<T> {
    if (!this.isClosed) return this.#request(request, kind);
    const message = `${this.subject} was closed. Make a new one.`;
    return Promise.reject(new MemoizeError('STORE_CLOSED', message));
  }

  /** Refuses every further request, and gives up the leases. One that cannot be given up runs out. */
  async close(): Promise<void> {
    this.isClosed = true;
    const held = this.leases.takeAll();
    if (held.length === 0 || this.breaker.state === 'open') return;
    // The write that takes a lease must not land after the one that gives it up.
    await this.#requests.idle(this.settings.timeout);
    const queue = new Queue(this.subject, ({ changes, kind }) =>
      this.#request(() => this.driver.write(changes), kind),
    );
    const batches = new Set(held.map((lease) => queue.write(lease.parting(), Priority.reset)));
    await Promise.all(Array.from(batches, ({ reply }) => reply.catch(ignore)));
  }

  async #renew(make: () => Change | undefined): Promise<boolean> {
    if (this.breaker.state === 'open') return this.#unavailable();
    const change = make()!;
    const batch = this.#queue.write(change, Priority.renewal);
    batch.makers.push(make);
    return (await batch.reply).get(change.key) === true;
  }

  async #request<T>(request: () => T | PromiseLike<T>, kind: Batch['kind']): Promise<T> {
    this.#requests.begin();
    this.activity.begin();
    try {
      const answer = await within(this.settings.timeout, this.subject, request);
      this.breaker.reset();
      if (kind === 'write') this.refusesWrites = false;
      return answer;
    } catch (cause) {
      const error = storeError(this.subject, cause);
      const isRefusal = kind !== 'read' && error.code !== 'STORE_TIMEOUT';
      if (kind === 'write') this.refusesWrites = isRefusal;
      if (REFUSAL.test(error.code)) this.breaker.reset();
      else this.breaker.fail(!(isRefusal && this.refusesWrites));
      throw error;
    } finally {
      this.#requests.end();
      this.activity.end();
    }
  }

  #send({ kind, priority, answers, timed, changes }: Batch): Promise<readonly unknown[]> {
    const { driver, breaker } = this;
    if (priority !== Priority.reset && !breaker.admit()) return this.#unavailable();
    if (kind === 'read') return this.attempt(() => driver.read([...answers.keys()], timed));
    return this.attempt(() => driver.write(changes), kind);
  }

  #unavailable(): Promise<never> {
    const message = `${this.subject} is not being asked, after ${this.breaker.errorCount} failures in a row. It will be probed again.`;
    return Promise.reject(new MemoizeError('STORE_UNAVAILABLE', message));
  }
}
