import { CALLBACK, checkOptions, OPTIONS } from '../../../check';
import type { Rules } from '../../../check';
import { ignore } from '../../../calls/awaitable';
import { MemoizeError, show } from '../../../errors';
import { defineStore } from '../../define-store';
import { MAX_DELAY, STORE_RULES } from '../../settings';
import type { Store, StoreOptions } from '../../types';
import { loadClient } from './client';
import { Connector } from './connector';
import { ketama } from './ketama';
import { memcachedShard } from './shard';

/** `'host:port'`, or that with a weight: a whole number from 1 (the default) to 100. */
export type MemcachedServer = string | { address: string; weight?: number | undefined };

/** The options of {@link memcachedStore}. */
export interface MemcachedStoreOptions extends StoreOptions {
  /** Every process must have the same servers, spelled the same, in any order. */
  servers: readonly MemcachedServer[];
  /** Picks one of `addresses` for a key, alike in every process. Default: ketama. */
  locate?: ((key: string, addresses: readonly string[]) => string) | undefined;
  /** Options for Node's `tls.connect`. Default: no TLS. */
  tls?: object | undefined;
}

const MAX_WEIGHT = 100;
const MIN_PATIENCE = 5_000;

const RULES: Rules = {
  ...STORE_RULES,
  servers: [Array.isArray, "a list of at least one server, as in ['localhost:11211']"],
  locate: CALLBACK,
  tls: [OPTIONS[0], 'the options of tls.connect, or {} for its defaults'],
};

function refuse(what: string, value: unknown, remedy: string): never {
  throw new MemoizeError('INVALID_OPTION', `${what} is ${show(value)}. ${remedy}.`);
}

function isAddress(address: unknown): address is string {
  const port = typeof address === 'string' && Number(/^[\w.-]+:(\d+)$/.exec(address)?.[1]);
  return port !== false && port >= 1 && port <= 65_535;
}

function weightsOf(servers: unknown): Map<string, number> {
  if (!Array.isArray(servers) || servers.length === 0) {
    refuse('The option servers', servers, "List at least one server, as in ['localhost:11211']");
  }
  const weights = new Map<string, number>();
  for (const server of servers as unknown[]) {
    const given = typeof server === 'object' && server ? server : { address: server };
    const { address, weight = 1 } = given as { address?: unknown; weight?: number };
    if (!isAddress(address)) {
      refuse("A server's address", address, "Give 'host:port', with a name or an IPv4 address");
    }
    if (weights.has(address)) refuse('A repeated server', address, 'List it once, with a weight');
    if (!Number.isInteger(weight) || weight < 1 || weight > MAX_WEIGHT) {
      refuse(`The weight of ${address}`, weight, `Give a whole number from 1 to ${MAX_WEIGHT}`);
    }
    weights.set(address, weight);
  }
  return weights;
}

function locatorOf(
  weights: ReadonlyMap<string, number>,
  locate: MemcachedStoreOptions['locate'],
): (key: string) => string {
  const addresses = Object.freeze([...weights.keys()].sort());
  if (locate === undefined) return addresses.length === 1 ? () => addresses[0]! : ketama(weights);
  return (key) => {
    const address = locate(key, addresses);
    if (!weights.has(address))
      refuse('What locate returned', address, 'Return one of its addresses');
    return address;
  };
}

/**
 * A store on one or more memcached servers. It needs the package memcache-client, and keeps one
 * connection to each server until `close()`. memcached can neither list keys nor broadcast: a local
 * copy outlives a reset elsewhere by up to `localTtl`.
 *
 * @example
 * const store = memcachedStore({ servers: ['cache-1:11211', 'cache-2:11211'] });
 * const quote = memoize(fetchQuote, { name: 'quote', store, ttl: 300_000 });
 */
export function memcachedStore(options: MemcachedStoreOptions): Store {
  const { servers, locate, tls, ...common } = checkOptions(
    'memcachedStore()',
    { ...options },
    RULES,
  );
  const weights = weightsOf(servers);
  const locator = locatorOf(weights, locate);

  // If the client is missing, each operation says so.
  const clientClass = loadClient();
  clientClass.catch(ignore);

  const patience = Math.min(Math.max(MIN_PATIENCE, 2 * (common.timeout ?? 0)), MAX_DELAY);
  const shards = new Map(
    [...weights.keys()].map((address) => [
      address,
      memcachedShard(new Connector(address, clientClass, { patience, tls })),
    ]),
  );
  return defineStore({ name: 'memcached', shards, locate: locator }, common);
}
