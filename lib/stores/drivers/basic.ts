import type { AtomicDriver, BasicDriver, Change, DriverExtras, Item } from '../driver';
import { finishAll } from '../errors';
import { within } from '../timers';

/** What a change asks of a key that holds `current`: nothing, to be removed, or to hold an item. */
export function effectOf(
  change: Change,
  current: Required<Item> | undefined,
): Required<Item> | 'remove' | undefined {
  if (change.op === 'set') return change;
  if (change.op === 'add') return current ? undefined : change;
  if (!current?.value.startsWith(change.stamp ?? '')) return undefined;
  if (change.op === 'delete') return 'remove';
  return {
    value: change.op === 'swap' ? change.value : current.value,
    ttl: change.ttl === 'keep' ? current.ttl : change.ttl,
  };
}

export const extrasOf = (driver: DriverExtras): DriverExtras => ({
  name: driver.name,
  keys: driver.keys?.bind(driver),
  publish: driver.publish?.bind(driver),
  subscribe: driver.subscribe?.bind(driver),
  close: driver.close?.bind(driver),
});

/** A basic backend cannot say how long a key has left, so a wall-clock deadline precedes the value. */
const DEADLINE = /^(\d+|never) /;

/** A driver with only `get`, `set` and `delete`, made atomic within this process. */
export function fromBasic(driver: BasicDriver, timeout: number): AtomicDriver {
  const lastInLine = new Map<string, Promise<unknown>>();

  async function get(key: string): Promise<Required<Item> | 'expired' | undefined> {
    const text = await driver.get(key);
    if (text === undefined || text === null) return undefined;
    const [frame = '', deadline = 'never'] = DEADLINE.exec(text) ?? [];
    const ttl = deadline === 'never' ? Infinity : Number(deadline) - Date.now();
    // What is not text is passed on as a damaged entry.
    return ttl > 0
      ? { value: typeof text === 'string' ? text.slice(frame.length) : '', ttl }
      : 'expired';
  }

  async function apply(change: Change): Promise<boolean> {
    const current = change.op === 'set' ? undefined : await get(change.key);
    const effect = effectOf(change, current === 'expired' ? undefined : current);
    if (typeof effect === 'object') {
      const ttl = effect.ttl === Infinity ? undefined : effect.ttl;
      await driver.set(change.key, `${ttl ? Date.now() + ttl : 'never'} ${effect.value}`, ttl);
    } else if (effect === 'remove' || current === 'expired') {
      await driver.delete(change.key);
    }
    return effect !== undefined;
  }

  /** Changes to one key take turns. One that hangs holds up the next for a timeout at most. */
  function inTurn(change: Change): Promise<boolean> {
    const start = (): Promise<boolean> => within(timeout, 'The store', () => apply(change));
    const turn = lastInLine.get(change.key)?.then(start, start) ?? start();
    const leave = (): unknown =>
      lastInLine.get(change.key) === turn && lastInLine.delete(change.key);
    lastInLine.set(change.key, turn);
    turn.then(leave, leave);
    return turn;
  }

  async function read(key: string): Promise<Item | undefined> {
    const item = await get(key);
    if (item !== 'expired') return item;
    // The backend ignores lifetimes. No value has this stamp, so only an expired one goes.
    await inTurn({ op: 'delete', key, stamp: '~expired~' });
    return undefined;
  }

  return {
    ...extrasOf(driver),
    read: (keys) => Promise.all(keys.map(read)),
    write: (changes) => finishAll(changes.map(inTurn)),
  };
}
