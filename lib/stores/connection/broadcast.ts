import { finalizer, weakly } from '../../weak';
import type { Weak } from '../../weak';
import type { DriverExtras } from '../driver';
import { storeError } from '../errors';
import type { Report } from '../errors';
import { randomId } from '../format/envelope';
import { channelOf } from '../format/keys';
import { linesOf, messageIn } from '../format/messages';
import type { Message, Notice } from '../format/messages';
import type { Settings } from '../settings';
import { detached, within } from '../timers';
import { Subscription } from './subscription';

/** Keeps copies of a space's entries in this process. */
export interface Listener {
  /** @param space absent if the notice is about all of them */
  hear(notice: Notice, space: string | undefined): void;
  readonly report?: Report;
}

/** No space has this id. */
const EVERY_SPACE = '*';

/** Tells those who keep copies, in this process and in others, what has changed. */
export class Broadcast {
  #drawnId: string | undefined;
  readonly #channel: string;
  /** Held weakly, so that a store does not keep a dropped function alive. */
  readonly #listeners = new Map<string, Set<Weak<Listener>>>();
  readonly #collected = finalizer((forget: () => void) => forget());
  #subscription: Subscription | undefined;
  #starting: Promise<void> | undefined;
  #isClosed = false;

  constructor(
    readonly driver: DriverExtras,
    readonly subject: string,
    readonly settings: Settings,
    readonly isInProcess: boolean,
  ) {
    this.#channel = channelOf(settings.prefix);
  }

  /** Drawn on first use: workerd allows no random values while a module loads. */
  get #id(): string {
    return (this.#drawnId ??= randomId());
  }

  /** Whether copies may be kept. Where a store has no broadcast, their lifetime is the only bound. */
  get isLive(): boolean {
    return !this.#isClosed && (!this.driver.subscribe || (this.#subscription?.isLive ?? false));
  }

  /** @param spaces the ids of the spaces that are of interest. Default: all of them. */
  listen(listener: Listener, spaces: readonly string[] = [EVERY_SPACE]): void {
    const reference = weakly(listener);
    for (const space of spaces) {
      const listeners = this.#listeners.get(space) ?? new Set();
      this.#listeners.set(space, listeners.add(reference));
      this.#collected?.register(listener, this.#forgetting(space, reference));
    }
  }

  /** Subscribes on first use. Gives a promise while that is under way and worth a short wait. */
  start(): Promise<void> | undefined {
    if (this.#subscription || this.#isClosed || !this.driver.subscribe) return this.#starting;
    return (this.#starting = detached(() => this.#subscribe()));
  }

  #subscribe(): Promise<void> {
    const { driver, settings } = this;
    const subscription = (this.#subscription = new Subscription({
      driver: driver as Required<DriverExtras>,
      channel: this.#channel,
      subject: `${this.subject}'s subscription`,
      timeout: settings.timeout,
      ping: this.isInProcess ? undefined : () => this.#ping(),
      isWanted: () => this.#listeners.size > 0 || (void this.#stop(), false),
      onLine: (line) => {
        const message = messageIn(line);
        if (!message.ping && message.from !== this.#id) this.#deliver(message);
      },
      // Calls that did not wait for it may have read what a missed message outdates.
      onLive: () => void (this.#starting ?? this.#deliver({})),
      onGap: (error) => {
        this.#deliver({});
        this.#listenersOf().forEach((listener) => listener.report?.(error));
      },
    }));
    const proceed = (): undefined => (this.#starting = undefined);
    const wait = within(settings.timeout / 4, this.subject, () => subscription.settled);
    return wait.then(proceed, proceed);
  }

  /**
   * Tells this process at once, and then the others.
   * @param space absent for all of them
   * @param source has dealt with its own copies
   */
  async announce(space: string | undefined, notice: Notice, source?: Listener): Promise<void> {
    const { driver, settings, subject } = this;
    this.#deliver({ space, ...notice }, source);
    if (!driver.publish || this.#isClosed) return;
    const lines = linesOf({ from: this.#id, space, ...notice });
    const publish = (line: string): Promise<void> =>
      detached(() => driver.publish!(this.#channel, line));
    await within(settings.timeout, subject, () => Promise.all(lines.map(publish))).catch((cause) =>
      Promise.reject(storeError(`${subject}'s broadcast`, cause)),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#deliver({});
    await this.#stop();
  }

  async #stop(): Promise<void> {
    const subscription = this.#subscription;
    this.#subscription = undefined;
    await subscription?.stop();
  }

  async #ping(): Promise<void> {
    await this.driver.publish?.(this.#channel, linesOf({ from: this.#id, ping: true })[0]!);
  }

  /** Apart from `listen`, whose scope holds the listener. */
  #forgetting(space: string, reference: Weak<Listener>): () => void {
    return () => {
      const listeners = this.#listeners.get(space)!;
      listeners.delete(reference);
      if (listeners.size === 0) this.#listeners.delete(space);
    };
  }

  #listenersOf(space?: string): Listener[] {
    const ids = space === undefined ? [...this.#listeners.keys()] : [EVERY_SPACE, space];
    const references = ids.flatMap((id) => [...(this.#listeners.get(id) ?? [])]);
    return [...new Set(references)].flatMap((reference) => reference.deref() ?? []);
  }

  #deliver({ space, keys, tags, where }: Message, source?: Listener): void {
    for (const listener of this.#listenersOf(space)) {
      if (listener !== source) listener.hear({ keys, tags, where }, space);
    }
  }
}
