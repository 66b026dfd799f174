import { MemoizeError, show } from '../../errors';
import type { AtomicDriver, Driver, ShardedDriver } from '../driver';
import { extrasOf, fromBasic } from '../drivers/basic';
import { finishAll } from '../errors';
import { hasMethods } from '../settings';

/** For the contract's checks, and to close the shards. A store itself asks each one directly. */
function fromShards(driver: ShardedDriver): AtomicDriver {
  const shards = [...driver.shards.values()];
  const shardOf = (key: string): AtomicDriver => driver.shards.get(driver.locate(key))!;
  return {
    ...extrasOf(driver),
    read: (keys, timed) =>
      finishAll(keys.map(async (key) => (await shardOf(key).read([key], timed))[0])),
    write: (changes) =>
      finishAll(changes.map(async (one) => (await shardOf(one.key).write([one]))[0]!)),
    async close() {
      await finishAll(shards.map(async (shard) => shard.close?.()));
      await driver.close?.();
    },
  };
}

const isAtomic = (driver: unknown): driver is AtomicDriver => hasMethods(driver, 'read', 'write');

export function isSharded(driver: Driver): driver is ShardedDriver {
  if (!hasMethods(driver, 'locate')) return false;
  const shards = [...((driver as Partial<ShardedDriver>).shards?.values() ?? [])];
  return shards.length > 0 && shards.every(isAtomic);
}

/**
 * A driver of any kind as an atomic one.
 * @throws `INVALID_ARGUMENT` for what is no driver
 */
export function atomicDriver(driver: Driver, timeout: number = 1_000): AtomicDriver {
  if (isAtomic(driver)) return driver;
  if (isSharded(driver)) return fromShards(driver);
  if (hasMethods(driver, 'get', 'set', 'delete')) return fromBasic(driver, timeout);
  throw new MemoizeError(
    'INVALID_ARGUMENT',
    'A driver has the methods `read` and `write`, or `get`, `set` and `delete`, or `shards` and ' +
      `\`locate\`, but ${show(driver)} came that has none of these.`,
  );
}
