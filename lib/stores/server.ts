import { MemoizeError } from '../errors';
import { CircuitBreaker } from './breaker';
import type { AtomicDriver, Change, Item } from './driver';
import type { Settings } from './settings';
import { reportFailure, storeError } from './errors';
import { within } from './timers';

/** Bounds the work that must fit into one timeout. */
const MAX_BATCH = 500;

/** A driver's verdict on one request, which says nothing of the server's health. */
const REFUSAL = /^(UNSUPPORTED|UNSERIALIZABLE|INVALID_\w+)$/;

type Send<T, R> = (batch: readonly T[]) => Promise<readonly R[]>;

export { reportFailure, storeError };

/** A driver for one server, behind the timeout and the circuit breaker. */
export class Server {
  readonly breaker: CircuitBreaker;
  #isClosed = false;

  /**
   * @param subject names the server at the start of a message
   * @param onRecovery is called when its breaker closes
   */
  constructor(
    readonly driver: AtomicDriver,
    readonly subject: string,
    readonly settings: Settings,
    onRecovery: () => void,
  ) {
    this.breaker = new CircuitBreaker(settings, onRecovery);
  }

  /** @param insist tries even while the breaker is open, as a reset must */
  read(
    keys: readonly string[],
    timed: boolean,
    insist = false,
  ): Promise<readonly (Item | undefined)[]> {
    return this.#send(keys, insist, (batch) => this.driver.read(batch, timed));
  }

  write(changes: readonly Change[], insist = false): Promise<readonly boolean[]> {
    return this.#send(changes, insist, (batch) => this.driver.write(batch));
  }

  /** The keys that start with `prefix`, each once. It insists, since some resets begin with it. */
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
        const page = await this.attempt(() => pages.next(), true);
        if (page.done) return;
        const keys = page.value.filter((key) => key.startsWith(prefix) && isNew(key));
        if (keys.length > 0) yield keys;
      }
    } finally {
      // Not awaited: a listing that hangs would hang here too.
      pages.return?.().catch(() => {});
    }
  }

  /**
   * One request to the driver. It settles within the timeout, and only with errors of our own.
   * Every hit comes through here, and an async function would cost it more than a `then` does.
   * @param length of the list that the driver must answer with
   */
  attempt<T>(request: () => T | PromiseLike<T>, insist = false, length?: number): Promise<T> {
    if (this.#isClosed) {
      const message = `${this.subject} was closed. Make a new one.`;
      return Promise.reject(new MemoizeError('STORE_CLOSED', message));
    }
    if (!insist && !this.breaker.admit()) {
      const message = `${this.subject} is not being asked, after ${this.breaker.errorCount} failures in a row. It will be probed again.`;
      return Promise.reject(new MemoizeError('STORE_UNAVAILABLE', message));
    }
    return within(this.settings.timeout, this.subject, request).then((answer) => {
      this.breaker.reset();
      if (length === undefined || (answer as unknown[] | undefined)?.length === length)
        return answer;
      throw storeError(this.subject, new TypeError('its driver must give one answer a key'));
    }, this.#fail);
  }

  readonly #fail = (cause: unknown): never => {
    const error = storeError(this.subject, cause);
    if (REFUSAL.test(error.code)) this.breaker.reset();
    else this.breaker.fail();
    throw error;
  };

  close(): void {
    this.#isClosed = true;
  }

  #send<T, R>(all: readonly T[], insist: boolean, send: Send<T, R>): Promise<readonly R[]> {
    const isOneBatch = all.length > 0 && all.length <= MAX_BATCH;
    if (!isOneBatch) return this.#sendInTurn(all, insist, send);
    return this.attempt(() => send(all), insist, all.length);
  }

  async #sendInTurn<T, R>(all: readonly T[], insist: boolean, send: Send<T, R>): Promise<R[]> {
    const answers: R[] = [];
    for (let start = 0; start < all.length; start += MAX_BATCH) {
      answers.push(...(await this.#send(all.slice(start, start + MAX_BATCH), insist, send)));
    }
    return answers;
  }
}
