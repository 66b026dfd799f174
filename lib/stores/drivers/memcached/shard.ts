import { MemoizeError } from '../../../errors';
import type { AtomicDriver, Change, Item } from '../../driver';
import { isEndless } from '../lifetime';
import type { Connector } from './connector';
import {
  deleteParts,
  formatHead,
  parseHead,
  partKeys,
  prepareHead,
  valueOf,
  type Head,
} from './items';
import type { Session } from './session';

/**
 * An unconditional change checks the CAS number too, to learn whose parts it must remove. After
 * losing this many races it stops checking, and at worst leaves some parts to expire.
 */
const POLITE_ATTEMPTS = 3;
const MAX_ATTEMPTS = 100;

interface Found {
  readonly head: Head;
  readonly casUniq: string;
}

async function find(session: Session, key: string): Promise<Found | undefined> {
  const item = await session.gets(key);
  if (!item) return undefined;
  if (!item.casUniq || item.casUniq === '0') {
    throw new MemoizeError('UNSUPPORTED', 'This memcached has CAS disabled. Start it without -C.');
  }
  return { head: parseHead(item.value), casUniq: item.casUniq };
}

/** Whether the change's condition holds, for the head of a value that has not expired. */
async function isAllowed(session: Session, change: Change, live?: Head): Promise<boolean> {
  if (change.op === 'set') return true;
  // A value that has lost a part reads as absent, so it must not stand in the way of a new one.
  if (change.op === 'add') return !live || (await valueOf(session, change.key, live)) === undefined;
  return live?.text.startsWith(change.stamp ?? '') ?? false;
}

/** Makes the change, unless the item is no longer the one that was found. */
async function commit(
  session: Session,
  change: Change,
  found: Found | undefined,
  isForced: boolean,
): Promise<boolean> {
  const { key } = change;
  const casUniq = isForced ? undefined : found?.casUniq;
  const old = found?.head;

  if (change.op === 'delete') {
    const isDeleted = await session.delete(key, casUniq);
    if (isDeleted) await deleteParts(session, key, old);
    return isDeleted;
  }

  const { ttl } = change;
  const deadline =
    ttl === 'keep' ? old!.deadline : isEndless(ttl) ? Infinity : session.clock.now() + ttl;

  if (change.op === 'touch') {
    const head = formatHead({ ...old!, deadline });
    if (!(await session.store('cas', key, head, deadline, casUniq))) return false;
    await Promise.all(partKeys(key, old).map((partKey) => session.touch(partKey, deadline)));
    return true;
  }

  const head = await prepareHead(session, key, change.value, deadline);
  const command = isForced ? 'set' : found ? 'cas' : 'add';
  const isStored = await session.store(command, key, formatHead(head), deadline, casUniq);
  await deleteParts(session, key, isStored ? old : head);
  return isStored;
}

async function apply(session: Session, change: Change): Promise<boolean> {
  const isUnconditional = change.op === 'set' || (change.op === 'delete' && !change.stamp);
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const found = await find(session, change.key);
    const live = found && found.head.deadline > session.clock.now() ? found.head : undefined;
    // What has expired by this process's clock may be live by another's, so a reset takes it too.
    if (!(isUnconditional && found) && !(await isAllowed(session, change, live))) return false;
    // The stamp is unchanged, so what beat this touch was another: count this one as the earlier.
    if (change.op === 'touch' && attempt > 1) return true;
    const isForced = isUnconditional && attempt > POLITE_ATTEMPTS;
    if (await commit(session, change, found, isForced)) return change.op !== 'delete' || !!live;
  }
  throw new Error(`A write lost ${MAX_ATTEMPTS} races for its key in a row.`);
}

/** One memcached server. */
export function memcachedShard(connector: Connector): AtomicDriver {
  return {
    name: 'memcached',

    async read(keys) {
      const session = await connector.session();
      const found = await session.get(keys);
      const now = session.clock.now();
      return Promise.all(
        keys.map(async (key): Promise<Item | undefined> => {
          if (!Object.hasOwn(found, key)) return undefined;
          const head = parseHead(found[key]!.value);
          if (head.deadline <= now) return undefined;
          const value = head.parts ? await valueOf(session, key, head) : head.text;
          return value === undefined ? undefined : { value, ttl: head.deadline - now };
        }),
      );
    },

    async write(changes) {
      const session = await connector.session();
      return Promise.all(changes.map((change) => apply(session, change)));
    },

    close: () => connector.close(),
  };
}
