import { MemoizeError, messageOf } from '../../../errors';
import { hasMethods } from '../../settings';

export interface Socket {
  readonly destroyed: boolean;
  readonly writableCorked: number;
  cork(): void;
  uncork(): void;
  unref(): void;
}

/** What a retrieval gives, by key. An absent key has no property. */
export type Retrieved = Record<string, { value: unknown; casUniq?: string }>;

/** The parts of memcache-client 1 that are used. */
export interface Client {
  retrieve(command: 'get' | 'gets', keys: readonly string[]): Promise<Retrieved>;
  store(
    command: 'set' | 'add' | 'cas',
    key: string,
    value: string | Buffer,
    options: { lifetime: number; casUniq?: string },
  ): Promise<unknown>;
  cmd(line: string): Promise<unknown>;
  xsend(use: (socket: Socket) => void, options: { noreply: true }): Promise<unknown>;
  shutdown(): void;
}

export type ClientClass = new (options: object) => Client;

/** An optional peer, so it is loaded when a store is made rather than when this module is. */
export async function loadClient(): Promise<ClientClass> {
  try {
    const { MemcacheClient } = await import('memcache-client');
    if (!hasMethods(MemcacheClient?.prototype, 'retrieve', 'store', 'cmd', 'xsend', 'shutdown')) {
      throw new TypeError('the version that is installed cannot be used, and version 1 can');
    }
    return MemcacheClient as unknown as ClientClass;
  } catch (cause) {
    throw new MemoizeError(
      'UNSUPPORTED',
      `memcachedStore needs the package memcache-client. Run: npm install memcache-client (${messageOf(cause)})`,
      { cause },
    );
  }
}
