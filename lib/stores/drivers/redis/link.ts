import type { Subscriber } from '../connections';

/** Sends one command to one server. */
export type Send = (command: string[]) => Promise<unknown>;

/** What the driver needs of a client, with the differences between clients taken out. */
export interface Link {
  /** A Cluster refuses a command whose keys are in different slots. */
  readonly isCluster: boolean;
  /** Whether plain reads may go to a replica, which can lag behind a reset. */
  readonly readsReplicas: boolean;
  /** The client's own prefix. `send` adds it to keys; patterns and listed keys need it by hand. */
  readonly keyPrefix: string;
  /** Sends `before`, `keys` and `after` as one command, to the server that holds the keys. */
  send(before: string[], keys: readonly string[], after?: string[]): Promise<unknown>;
  /** Returns a check of whether a command sent from now on may have reached the server twice. */
  watchForResend(): () => boolean;
  masters(): Promise<Send[]>;
  /** Prepares a new connection to one server, with the client's own settings. */
  subscriber(
    channel: string,
    onMessage: (message: string) => void,
    onDrop: (error?: unknown) => void,
  ): Subscriber;
}

/** A Cluster passes each message to all its nodes, so subscribers spread over them. */
export function anyOf<T>(nodes: readonly T[]): T {
  const node = nodes[Math.floor(Math.random() * nodes.length)];
  if (node === undefined) throw new Error('The Redis Cluster client knows no node.');
  return node;
}

export const disconnected = (): Error => new Error('The Redis client has lost its connection.');
