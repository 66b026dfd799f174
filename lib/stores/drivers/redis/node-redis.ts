import { ignore } from '../../../calls/awaitable';
import type { Emitter } from '../connections';
import { anyOf, disconnected, type Link, type Send } from './link';

interface Common extends Emitter {
  readonly isOpen: boolean;
  /** Version 6 has a `keyPrefix` option, which `sendCommand` does not apply. */
  readonly _keyPrefix?: { toString(): string };
}

interface Connection extends Common {
  readonly isReady: boolean;
  readonly options?: { socket?: object };
  sendCommand(command: string[], options: object): Promise<unknown>;
  duplicate(options: object): Connection;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  disconnect(): Promise<unknown>;
  unref(): void;
}

interface Cluster extends Common {
  readonly masters: readonly unknown[];
  nodeClient(node: unknown): Connection | Promise<Connection>;
  sendCommand(
    key: string | undefined,
    isReadonly: boolean,
    command: string[],
    options: object,
  ): Promise<unknown>;
}

/** The parts of node-redis 4, 5 and 6 that are used. */
export type NodeRedis = Connection | Cluster;

/** Replies as text, even where the client is set to give Buffers. */
const AS_TEXT = { typeMapping: {} };

const notOpen = (): Error => new Error('The Redis client is not open. Call its connect() first.');

function sendOver(connection: Connection): Send {
  let wasReady = false;
  return (command) => {
    if (!connection.isOpen) return Promise.reject(notOpen());
    // A command may wait for the first connection. Queued during an outage, it would run long
    // after its caller was told that it failed.
    if (connection.isReady) wasReady = true;
    else if (wasReady) return Promise.reject(disconnected());
    return connection.sendCommand(command, AS_TEXT);
  };
}

export function nodeRedisLink(client: NodeRedis): Link {
  const isCluster = 'nodeClient' in client;
  const keyPrefix = client._keyPrefix?.toString() ?? '';

  const route: (command: string[], key: string | undefined) => Promise<unknown> = isCluster
    ? (command, key) =>
        client.isOpen ? client.sendCommand(key, false, command, AS_TEXT) : Promise.reject(notOpen())
    : sendOver(client);

  return {
    isCluster,
    readsReplicas: false,
    keyPrefix,

    send(before, keys, after = []) {
      const prefixed = keyPrefix ? keys.map((key) => keyPrefix + key) : keys;
      return route(before.concat(prefixed, after), prefixed[0]);
    },

    // node-redis rejects the commands in flight when a connection drops.
    watchForResend: () => () => false,

    async masters() {
      if (!isCluster) return [sendOver(client)];
      if (client.masters.length === 0) throw notOpen();
      return Promise.all(
        client.masters.map(async (node) => sendOver(await client.nodeClient(node))),
      );
    },

    subscriber(channel, onMessage, onDrop) {
      let connection: Connection | undefined;
      let isDestroyed = false;
      return {
        async start() {
          const master = isCluster ? await client.nodeClient(anyOf(client.masters)) : client;
          if (isDestroyed) return;
          connection = master.duplicate({
            socket: { ...master.options?.socket, reconnectStrategy: disconnected },
            clientSideCache: undefined,
            pingInterval: undefined,
          });
          connection.on('error', onDrop);
          connection.unref();
          await connection.connect();
          await connection.subscribe(channel, (message) => onMessage(message));
        },
        destroy() {
          isDestroyed = true;
          if (connection?.isOpen) connection.disconnect().catch(ignore);
        },
      };
    },
  };
}
