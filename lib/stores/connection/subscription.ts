import type { DriverExtras } from '../driver';
import { storeError } from '../errors';
import { jitter, later, within } from '../timers';
import type { Timer } from '../timers';

export interface SubscriptionOptions {
  readonly driver: Required<Pick<DriverExtras, 'subscribe'>>;
  readonly channel: string;
  readonly subject: string;
  readonly timeout: number;
  /** Sends a heartbeat. A channel inside the process cannot go silent, and has none. */
  readonly ping: (() => Promise<void>) | undefined;
  /** Whether anyone still listens. If not, the subscription ends. */
  readonly isWanted: () => boolean;
  readonly onLine: (line: string) => void;
  /** Messages arrive from now on. */
  readonly onLive: () => void;
  /** Messages may be missed from now on. Called once a gap. */
  readonly onGap: (error: unknown) => void;
}

const FIRST_RETRY = 100;

/** Keeps a driver's subscription alive, and knows when it is not. */
export class Subscription {
  /** Whether every message is arriving. */
  isLive = false;
  /** Resolves when the first attempt has succeeded or failed. */
  readonly settled: Promise<void>;
  readonly #options: SubscriptionOptions;
  /** Stands for the current attempt. Callbacks of earlier ones are ignored. */
  #attempt: object | undefined;
  #unsubscribe: (() => unknown) | undefined;
  #timer: Timer | undefined;
  #failures = 0;
  #heardAt = 0;

  constructor(options: SubscriptionOptions) {
    this.#options = options;
    this.settled = this.#connect();
  }

  /** It never rejects. */
  async stop(): Promise<void> {
    const unsubscribe = this.#unsubscribe;
    const { timeout, subject } = this.#options;
    this.isLive = false;
    this.#attempt = this.#unsubscribe = undefined;
    clearTimeout(this.#timer);
    if (unsubscribe) await within(timeout, subject, unsubscribe).catch(() => {});
  }

  async #connect(): Promise<void> {
    const { driver, channel, subject, timeout, onLine, onLive } = this.#options;
    const attempt = (this.#attempt = {});
    const lose = (error: unknown = new Error('the connection was lost')): void => {
      if (this.#attempt === attempt) this.#lose(error);
    };
    const hear = (line: string): void => {
      if (this.#attempt !== attempt) return;
      this.#heardAt = performance.now();
      this.#failures = 0;
      onLine(line);
    };
    await within(timeout, subject, async () => {
      const unsubscribe = await driver.subscribe(channel, hear, lose);
      if (this.#attempt !== attempt) return unsubscribe();
      this.#unsubscribe = unsubscribe;
      this.isLive = true;
      this.#heardAt = performance.now();
      this.#watch(lose);
      onLive();
    }).catch(lose);
  }

  #lose(error: unknown): void {
    const { subject, timeout, isWanted, onGap } = this.#options;
    const isNews = this.isLive || this.#failures === 0;
    void this.stop();
    const pause = Math.min(FIRST_RETRY * 2 ** this.#failures++, 2 * timeout);
    this.#timer = later(jitter(pause), () => void (isWanted() && this.#connect()));
    if (isNews) onGap(storeError(subject, error));
  }

  /**
   * Any message shows that the subscription works, and a process pings only after a silence of
   * random length. So the first to ping speaks for the whole fleet, however large.
   */
  #watch(lose: (error: unknown) => void): void {
    const { ping, timeout, isWanted } = this.#options;
    if (!ping) return;
    const heardAt = this.#heardAt;
    const isSilent = (): boolean => this.#heardAt === heardAt;
    const afterSilence = (delay: number, action: () => void): void => {
      this.#timer = later(
        delay,
        () => void (isWanted() && (isSilent() ? action() : this.#watch(lose))),
      );
    };
    afterSilence(Math.max(0, heardAt + jitter(2 * timeout) - performance.now()), () => {
      ping().catch(() => {});
      // In two steps, so that after a blocked thread the socket is read before the verdict.
      afterSilence(timeout * 0.9, () =>
        afterSilence(timeout * 0.1, () => lose(new Error('no heartbeat came'))),
      );
    });
  }
}
