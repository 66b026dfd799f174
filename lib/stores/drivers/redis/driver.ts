import type { AtomicDriver, Change, Item } from '../../driver';
import { Subscriptions } from '../connections';
import { isEndless } from '../lifetime';
import type { Link } from './link';
import { script, TIMED_READ, WRITE } from './scripts';

const SCAN_COUNT = '1000';

/** What PTTL answers in place of a lifetime. */
const NO_EXPIRY = -1;
const NO_KEY = -2;

function argumentsOf(change: Change): string[] {
  const ttl = change.op === 'delete' ? 'keep' : change.ttl;
  return [
    change.op,
    ('stamp' in change && change.stamp) || '',
    'value' in change ? change.value : '',
    ttl !== 'keep' && isEndless(ttl) ? 'none' : String(ttl),
  ];
}

const itemsOf = (values: unknown): (Item | undefined)[] =>
  (values as (string | null)[]).map((value) => (value === null ? undefined : { value }));

export function redisDriver(link: Link): AtomicDriver {
  const runTimedRead = script(link, TIMED_READ);
  const runWrite = script(link, WRITE);
  const subscriptions = new Subscriptions();

  /** A batch is one command; on a Cluster, one a key, which the client pipelines to each node. */
  function batched<In, Out>(run: (batch: readonly In[]) => Promise<Out[]>): typeof run {
    if (!link.isCluster) return run;
    return async (batch) => (await Promise.all(batch.map((one) => run([one])))).flat();
  }

  const read = batched((keys: readonly string[]) => link.send(['mget'], keys).then(itemsOf));

  const readTimed = batched(async (keys: readonly string[]) => {
    const reply = await runTimedRead(keys);
    return keys.map((_, index): Item | undefined => {
      const ttl = Number(reply[2 * index + 1]);
      if (ttl === NO_KEY) return undefined;
      const value = reply[2 * index] as string;
      return { value, ttl: ttl === NO_EXPIRY ? Infinity : Math.max(ttl, 1) };
    });
  });

  const write = batched(async (changes: readonly Change[]) => {
    const keys = changes.map(({ key }) => key);
    const reply = await runWrite(keys, changes.flatMap(argumentsOf));
    return reply.map((applied) => Number(applied) === 1);
  });

  return {
    name: 'redis',

    // A script always runs on the master.
    read: (keys, timed) => (timed || link.readsReplicas ? readTimed(keys) : read(keys)),

    async write(changes) {
      const mayHaveRunTwice = link.watchForResend();
      const applied = await write(changes);
      // The second run of a change that applied is refused. Passed on as `false`, that would have
      // a counter incremented again.
      if (applied.includes(false) && mayHaveRunTwice()) {
        throw new Error(
          'The connection dropped during a write, which may or may not have applied.',
        );
      }
      return applied;
    },

    async *keys(prefix) {
      const pattern = `${(link.keyPrefix + prefix).replace(/[\\*?[\]]/g, '\\$&')}*`;
      for (const send of await link.masters()) {
        let cursor = '0';
        do {
          const reply = await send(['scan', cursor, 'MATCH', pattern, 'COUNT', SCAN_COUNT]);
          const [next, keys] = reply as [string, string[]];
          yield keys.map((key) => key.slice(link.keyPrefix.length));
          cursor = next;
        } while (cursor !== '0');
      }
    },

    async publish(channel, message) {
      await link.send(['publish', channel, message], []);
    },

    subscribe: (channel, onMessage, onLost) =>
      subscriptions.open((onDrop) => link.subscriber(channel, onMessage, onDrop), onLost),

    close: () => subscriptions.close(),
  };
}
