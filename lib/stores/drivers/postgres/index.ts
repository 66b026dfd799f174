import { checkOptions, POSITIVE } from '../../../check';
import type { Rule, Rules } from '../../../check';
import { MemoizeError, show } from '../../../errors';
import { defineStore } from '../../define-store';
import { STORE_RULES } from '../../settings';
import type { Store, StoreOptions } from '../../types';
import { surviveErrors } from '../connections';
import { postgresDriver } from './driver';
import type { Pool } from './pool';
import { quote } from './statements';
import { Table } from './table';

/** A `Pool` of pg 8. */
export interface PostgresPool {
  readonly totalCount: number;
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** The options of {@link postgresStore}. */
export interface PostgresStoreOptions extends StoreOptions {
  /** The table's exact name: case counts, and a dot is part of it. Default `'memofold'`. */
  table?: string | undefined;
  /** The schema that holds the table, which must exist. Default: by the `search_path`. */
  schema?: string | undefined;
  /**
   * The shortest time between two sweeps for expired rows, which follow writes. `Infinity` leaves
   * them to you. Default 60,000.
   */
  sweepInterval?: number | undefined;
}

/** PostgreSQL cuts a longer name short, so that two different ones could be the same table. */
const MAX_IDENTIFIER_BYTES = 63;

const IDENTIFIER: Rule = [
  (name) =>
    typeof name === 'string' &&
    /^[^\0\p{Surrogate}]+$/u.test(name) &&
    new TextEncoder().encode(name).length <= MAX_IDENTIFIER_BYTES,
  `a name of 1 to ${MAX_IDENTIFIER_BYTES} bytes, without NUL`,
];

const RULES: Rules = {
  ...STORE_RULES,
  table: IDENTIFIER,
  schema: IDENTIFIER,
  sweepInterval: POSITIVE,
};

function assertPool(pool: unknown): asserts pool is Pool {
  const { Client, query, listeners } = Object(pool) as Record<string, unknown>;
  if ([Client, query, listeners].every((member) => typeof member === 'function')) return;
  throw new MemoizeError(
    'INVALID_ARGUMENT',
    `postgresStore got ${show(pool)}. Pass a Pool of pg: a single Client does not reconnect.`,
  );
}

/**
 * A store in one table of PostgreSQL 12 or later, which it makes if it is missing. The pool stays
 * yours to end. With `localTtl`, the store opens one connection beside the pool to hear of resets,
 * which `close()` ends.
 *
 * @example
 * const store = postgresStore(new Pool({ connectionString }), { table: 'cache' });
 * const quote = memoize(fetchQuote, { name: 'quote', store, ttl: 300_000 });
 */
export function postgresStore(pool: PostgresPool, options: PostgresStoreOptions = {}): Store {
  assertPool(pool);
  const {
    table = 'memofold',
    schema,
    sweepInterval = 60_000,
    ...common
  } = checkOptions('postgresStore()', options, RULES);
  const name = schema === undefined ? quote(table) : `${quote(schema)}.${quote(table)}`;
  surviveErrors(pool);
  return defineStore(postgresDriver(pool, new Table(pool, name, sweepInterval)), common);
}
