import { ignore } from '../../../calls/awaitable';
import type { Emitter, Subscriber } from '../connections';
import { quote } from './statements';

interface Client {
  /** Absent under pg-native. */
  readonly connection?: { readonly stream: { destroy(): void } };
  on(event: 'error' | 'end', listener: (error?: unknown) => void): unknown;
  on(event: 'notification', listener: (notification: { payload?: string }) => void): unknown;
  connect(): Promise<unknown>;
  query(text: string): Promise<unknown>;
  end(): Promise<void>;
  unref?(): void;
}

/** The parts of a pool of pg 8 that are used. */
export interface Pool extends Emitter {
  readonly Client: new (options: object) => Client;
  readonly options: object;
  query(text: string, parameters?: unknown[]): Promise<{ rows: unknown[] }>;
}

/**
 * A connection made as the pool makes its own, but outside it: held for good, one of the pool's
 * would starve a small pool, and `pool.end()` would wait for it.
 */
export function listener(
  pool: Pool,
  channel: string,
  onMessage: (message: string) => void,
  onDrop: (error?: unknown) => void,
): Subscriber {
  const client = new pool.Client(pool.options);
  client.on('error', onDrop);
  client.on('end', onDrop);
  client.on('notification', ({ payload = '' }) => onMessage(payload));
  return {
    async start() {
      await client.connect();
      await client.query(`LISTEN ${quote(channel)}`);
      client.unref?.();
    },
    destroy() {
      client.end().catch(ignore);
      client.connection?.stream.destroy();
    },
  };
}
