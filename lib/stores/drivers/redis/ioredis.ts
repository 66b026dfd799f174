import type { Emitter } from '../connections';
import { anyOf, disconnected, type Link } from './link';

/** The parts of ioredis 5 and 6 that are used: first those that `Redis` and `Cluster` share. */
export interface Ioredis extends Emitter {
  readonly status: string;
  readonly options: { keyPrefix?: string; scaleReads?: unknown };
  call(name: string, args: string[]): Promise<unknown>;
  /** Only on a `Cluster`. */
  nodes?(role: 'master'): Connection[];
}

interface Connection extends Ioredis {
  readonly stream?: { readonly destroyed: boolean; unref(): void };
  on(event: 'error' | 'close', listener: (error: unknown) => void): unknown;
  on(event: 'message', listener: (channel: string, message: string) => void): unknown;
  duplicate(options: object): Connection;
  connect(): Promise<void>;
  subscribe(channel: string): Promise<unknown>;
  disconnect(): void;
}

const SUBSCRIBER_OPTIONS = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: null,
  enableAutoPipelining: false,
  disconnectTimeout: 0,
};

export function ioredisLink(client: Ioredis): Link {
  const connections = (): Connection[] => client.nodes?.('master') ?? [client as Connection];

  // A command queued now would run long after its caller was told that it failed.
  const call = (target: Ioredis, name: string, args: string[]): Promise<unknown> =>
    target.status === 'reconnecting' ? Promise.reject(disconnected()) : target.call(name, args);

  // A Cluster knows only its seed nodes until it has connected, which any command waits for.
  async function masters(): Promise<Connection[]> {
    if (client.nodes && client.status !== 'ready') await call(client, 'ping', []);
    return connections();
  }

  return {
    isCluster: client.nodes !== undefined,
    readsReplicas: (client.options.scaleReads ?? 'master') !== 'master',
    keyPrefix: client.options.keyPrefix ?? '',

    send: (before, keys, after = []) =>
      call(client, before[0]!, before.slice(1).concat(keys, after)),

    // After a reconnect, ioredis sends again whatever had no reply.
    watchForResend() {
      const watched = connections().map((connection) => [connection, connection.stream] as const);
      return () => watched.some(([connection, stream]) => (stream ?? connection.stream)?.destroyed);
    },

    masters: async () =>
      (await masters()).map((master) => (command) => call(master, command[0]!, command.slice(1))),

    subscriber(channel, onMessage, onDrop) {
      let connection: Connection | undefined;
      let isDestroyed = false;
      return {
        async start() {
          const master = anyOf(await masters());
          if (isDestroyed) return;
          connection = master.duplicate(SUBSCRIBER_OPTIONS);
          connection.on('error', onDrop);
          connection.on('close', onDrop);
          // disconnect() only half closes the socket, so messages can still come in after it.
          connection.on('message', (_, message) => isDestroyed || onMessage(message));
          await connection.connect();
          await connection.subscribe(channel);
          connection.stream?.unref();
        },
        destroy() {
          isDestroyed = true;
          connection?.disconnect();
        },
      };
    },
  };
}
