import { ignore } from '../../../calls/awaitable';
import { MemoizeError } from '../../../errors';
import type { AtomicDriver } from '../../driver';
import type { LobbyMessage, Request } from './messages';

export type Listings = Map<number, AsyncIterator<readonly string[]>>;

/** Carries out the requests of other threads on a driver. */
export class Service {
  /** One subscription a channel, relayed to all threads. */
  readonly #relays = new Map<string, Promise<() => unknown>>();

  constructor(
    private readonly driver: AtomicDriver,
    private readonly tellAll: (message: LobbyMessage) => void,
  ) {}

  /** @param listings those that the asking thread has under way */
  async answer(request: Request, listings: Listings): Promise<unknown> {
    const { driver } = this;
    switch (request.method) {
      case 'read':
        return driver.read(request.keys, request.timed);
      case 'write':
        return driver.write(request.changes);
      case 'page':
        if (request.prefix !== undefined) listings.set(request.listing, this.#list(request.prefix));
        if (!listings.has(request.listing)) throw new Error('its listing of keys was cut off');
        return listings.get(request.listing)!.next();
      case 'endListing':
        listings.get(request.listing)?.return?.().catch(ignore);
        return void listings.delete(request.listing);
      case 'publish':
        if (driver.publish) return driver.publish(request.channel, request.message);
        return this.tellAll({
          type: 'message',
          channel: request.channel,
          message: request.message,
        });
      case 'subscribe':
        if (request.afresh) this.#lose(request.channel);
        return void (await this.#relay(request.channel));
    }
  }

  close(): void {
    for (const channel of this.#relays.keys()) this.#endRelay(channel);
  }

  #list(prefix: string): AsyncIterator<readonly string[]> {
    if (this.driver.keys) return this.driver.keys(prefix)[Symbol.asyncIterator]();
    throw new MemoizeError(
      'UNSUPPORTED',
      'The served store cannot list its keys. Reset by call, by tag or everything, or serve a store that can.',
    );
  }

  #relay(channel: string): Promise<unknown> | undefined {
    if (this.#relays.has(channel) || !this.driver.subscribe) return this.#relays.get(channel);
    const lose = (): void => {
      if (this.#relays.get(channel) === relay) this.#lose(channel);
    };
    const relay = this.driver.subscribe(
      channel,
      (message) => this.tellAll({ type: 'message', channel, message }),
      lose,
    );
    this.#relays.set(channel, relay);
    relay.catch(lose);
    return relay;
  }

  #lose(channel: string): void {
    if (!this.#relays.has(channel)) return;
    this.#endRelay(channel);
    this.tellAll({ type: 'lost', channel });
  }

  #endRelay(channel: string): void {
    const relay = this.#relays.get(channel);
    this.#relays.delete(channel);
    relay?.then((unsubscribe) => unsubscribe()).catch(ignore);
  }
}
