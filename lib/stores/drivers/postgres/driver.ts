import type { AtomicDriver, Change, Item } from '../../driver';
import { Subscriptions } from '../connections';
import { isEndless } from '../lifetime';
import { listener, type Pool } from './pool';
import { PAGE_SIZE } from './statements';
import type { Table } from './table';

const STATEMENT_FOR = {
  set: 'set',
  add: 'add',
  swap: 'update',
  touch: 'update',
  delete: 'delete',
} as const;

/** One array a column, as the statements take them. */
function columnsOf(changes: readonly Change[]): unknown[][] {
  const ttls = changes.map((change) => (change.op === 'delete' ? 'keep' : change.ttl));
  return [
    changes.map(({ key }) => key),
    changes.map((change) => ('stamp' in change && change.stamp) || ''),
    changes.map((change) => ('value' in change ? change.value : null)),
    ttls.map((ttl) => (ttl === 'keep' || isEndless(ttl) ? null : ttl)),
    ttls.map((ttl) => ttl === 'keep'),
  ];
}

export function postgresDriver(pool: Pool, table: Table): AtomicDriver {
  const subscriptions = new Subscriptions();

  return {
    name: 'postgres',

    async read(keys) {
      const items = new Map<string, Item>();
      for (const { key, value, ttl } of await table.run('read', [keys])) {
        items.set(key, { value, ttl: ttl === null ? Infinity : Number(ttl) });
      }
      return keys.map((key) => items.get(key));
    },

    async write(changes) {
      const statements = new Set(changes.map(({ op }) => STATEMENT_FOR[op]));
      const rows = await Promise.all(
        [...statements].map((statement) =>
          table.run(
            statement,
            columnsOf(changes.filter(({ op }) => STATEMENT_FOR[op] === statement)),
          ),
        ),
      );
      table.sweepIfDue();
      const applied = new Set(rows.flat().map(({ key }) => key));
      return changes.map(({ key }) => applied.has(key));
    },

    async *keys(prefix) {
      let page: string[] = [];
      do {
        page = (await table.run('list', [prefix, page.at(-1) ?? ''])).map(({ key }) => key);
        yield page;
      } while (page.length === PAGE_SIZE);
    },

    async publish(channel, message) {
      await pool.query('SELECT pg_notify($1, $2)', [channel, message]);
    },

    subscribe: (channel, onMessage, onLost) =>
      subscriptions.open((onDrop) => listener(pool, channel, onMessage, onDrop), onLost),

    close() {
      table.close();
      subscriptions.close();
    },
  };
}
