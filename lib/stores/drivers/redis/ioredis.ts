import type { Emitter } from '../connections';
import { anyOf, disconnected, type Link } from './link';

/** The parts of ioredis 5 and 6 that are used: first those that `Redis` and `Cluster` share. */
export interface Ioredis extends Emitter {
  readonly status: string;
  readonly options: { keyPrefix?: string; scaleReads?: unknown; enableAutoPipelining?: boolean };
  call(name: string, args: string[]): Promise<unknown>;
  pipeline(): Pipeline;
  /** Only on a `Cluster`. */
  nodes?(role: 'master'): Connection[];
}

interface Pipeline {
  call(name: string, args: string[]): Pipeline;
  exec(): Promise<[[error: Error | null, reply: unknown]]>;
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

/**
 * With `enableAutoPipelining`, a Cluster of iovalkey or of an older ioredis 5 groups commands by
 * their first argument, which for a script is not its key. The whole group then fails, the user's
 * own commands included. A pipeline of its own keeps a script out of those groups.
 */
async function callAlone(cluster: Ioredis, name: string, args: string[]): Promise<unknown> {
  const [[error, reply]] = await cluster.pipeline().call(name, args).exec();
  if (error) throw error;
  return reply;
}

export function ioredisLink(client: Ioredis): Link {
  const connections = (): Connection[] => client.nodes?.('master') ?? [client as Connection];

  const groupsCommands = client.nodes !== undefined && client.options.enableAutoPipelining;

  function call(target: Ioredis, name: string, args: string[]): Promise<unknown> {
    // A command queued now would run long after its caller was told that it failed.
    if (target.status === 'reconnecting') return Promise.reject(disconnected());
    if (groupsCommands && name.startsWith('eval')) return callAlone(target, name, args);
    return target.call(name, args);
  }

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
