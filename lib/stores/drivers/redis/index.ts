import { MemoizeError, show } from '../../../errors';
import { defineStore } from '../../define-store';
import type { Store, StoreOptions } from '../../types';
import { surviveErrors } from '../connections';
import { redisDriver } from './driver';
import { ioredisLink, type Ioredis } from './ioredis';
import type { Link } from './link';
import { nodeRedisLink, type NodeRedis } from './node-redis';

/** What `createClient` or `createCluster` of node-redis 4, 5 or 6 returns. */
export interface NodeRedisClient {
  readonly isOpen: boolean;
  sendCommand(...args: never[]): Promise<unknown>;
  duplicate(): unknown;
}

/** A `Redis` or `Cluster` of ioredis 5 or 6, or of iovalkey. */
export interface IoredisClient {
  readonly status: string;
  call(command: string, ...args: string[]): Promise<unknown>;
  duplicate(): unknown;
}

/** The clients that {@link redisStore} takes. */
export type RedisClient = NodeRedisClient | IoredisClient;

function linkTo(client: unknown): Link {
  const given = Object(client) as Record<string, unknown> & { options?: { legacyMode?: boolean } };
  const has = (method: string): boolean => typeof given[method] === 'function';
  const refuse = (what: string): never => {
    throw new MemoizeError(
      'INVALID_ARGUMENT',
      `redisStore got ${what}. Pass what createClient or createCluster of node-redis returns, or a Redis or Cluster of ioredis.`,
    );
  };

  if (has('then')) refuse('a promise, which must be awaited first');
  if (has('getSentinelNode')) refuse('a Sentinel client of node-redis (that of ioredis works)');
  if ('totalClients' in given) refuse('a pool, which it has no use for: one client pipelines');
  if (given.options?.legacyMode) refuse('a client in legacy mode');
  if (!has('duplicate') || !has('sendCommand') || !has('listeners')) refuse(show(client));
  if (!has('call') && !('isOpen' in given)) refuse('a version of node-redis that it cannot use');

  surviveErrors(client as Ioredis | NodeRedis);
  return has('call') ? ioredisLink(client as Ioredis) : nodeRedisLink(client as NodeRedis);
}

/**
 * A store on Redis 6 or later, one server or a Cluster. The client stays yours to connect and end.
 * With `localTtl`, the store opens one more connection to hear of resets, which `close()` ends.
 *
 * @example
 * const store = redisStore(await createClient({ url }).connect());
 * const quote = memoize(fetchQuote, { name: 'quote', store, ttl: 300_000 });
 */
export function redisStore(client: RedisClient, options?: StoreOptions): Store {
  return defineStore(redisDriver(linkTo(client)), options);
}
