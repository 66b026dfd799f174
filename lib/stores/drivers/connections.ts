import { ignore } from '../../calls/awaitable';
import { MemoizeError } from '../../errors';

/** The part of an event emitter that a driver uses. */
export interface Emitter {
  on(event: 'error', listener: (error: unknown) => void): unknown;
  listeners(event: 'error'): unknown[];
}

/** A connection of its own for one subscription. It never reconnects. */
export interface Subscriber {
  /** Connects, and resolves once messages are sure to arrive. */
  start(): Promise<unknown>;
  /** Closes the socket without waiting for the server. May be called again. */
  destroy(): void;
}

/** A frozen server accepts a connection and then says nothing, so attempts could pile up. */
const HANDSHAKE_LIMIT = 15_000;

/**
 * Node ends the process on an `error` event that nobody listens to, and clients emit one for a
 * dropped connection. The commands that it affects fail too, and are reported from there.
 */
export function surviveErrors(client: Emitter): void {
  if (!client.listeners('error').includes(ignore)) client.on('error', ignore);
}

/** The subscriptions of one driver, from their first attempt to connect until they end. */
export class Subscriptions {
  readonly #ends = new Set<() => void>();

  /** `create` gets the function to call when its connection drops, however many times. */
  open(
    create: (onDrop: (error?: unknown) => void) => Subscriber,
    onLost: (error?: unknown) => void,
  ): Promise<() => void> {
    return new Promise((resolve, reject) => {
      let isLive = false;

      const end = (cause?: unknown): void => {
        if (!this.#ends.delete(end)) return;
        clearTimeout(handshake);
        subscriber.destroy();
        const message = 'The connection ended before its subscription began.';
        reject(
          cause instanceof Error ? cause : new MemoizeError('STORE_FAILED', message, { cause }),
        );
      };
      const onDrop = (error?: unknown): void => {
        const wasLive = isLive && this.#ends.has(end);
        end(error);
        if (wasLive) onLost(error);
      };

      const subscriber = create(onDrop);
      const handshake = setTimeout(end, HANDSHAKE_LIMIT);
      handshake.unref?.();
      this.#ends.add(end);
      subscriber.start().then(() => {
        // Some clients finish connecting a socket that was destroyed while it was still opening.
        if (!this.#ends.has(end)) return subscriber.destroy();
        clearTimeout(handshake);
        isLive = true;
        resolve(() => end());
      }, onDrop);
    });
  }

  close(): void {
    for (const end of this.#ends) end();
  }
}
