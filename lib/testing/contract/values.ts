import { eventually, fail, HOUR, range, same, sleep, type Checks } from './trial';

const DAY = 24 * HOUR;

const AWKWARD_VALUES = [
  '0',
  'null',
  'NULL',
  '{"a":1}',
  ' padded ',
  '12 starts with a number',
  'END\r\nVALUE x 0 1\r\n',
  `'"\\ $1 %s {a,b}`,
  'é 字 😀 \ufeff \u2028',
];

const AWKWARD_KEYS = ['a', 'A', 'a:b', '*', '?', '[a]', '\\', "'", '"', '%', '_', ';--', '$1', ','];

/** What is read is what was written, for as long as was asked. */
export const valueChecks: Checks = {
  async 'reads what was set last, and nothing for an absent key'(trial) {
    const key = await trial.put('key', 'one');
    same('A read', await trial.values([trial.key('absent'), key]), [undefined, 'one']);
    await trial.put('key', 'two');
    same('A read after a second set', await trial.values([key]), ['two']);
    same('A timed read of an absent key', await trial.item(trial.key('absent')), undefined);
  },

  async 'keeps any text as it is'(trial) {
    const keys = await Promise.all(AWKWARD_VALUES.map((value, index) => trial.put(index, value)));
    same('The values', await trial.values(keys), AWKWARD_VALUES);
    const timed = await trial.driver.read(keys, true);
    same(
      'The values of a timed read',
      timed.map((item) => item?.value),
      AWKWARD_VALUES,
    );
  },

  async 'tells apart keys with any allowed character, up to 220 of them'(trial) {
    const long = 'k'.repeat(218 - trial.prefix.length);
    const names = [...AWKWARD_KEYS, `${long}1`, `${long}2`];
    const keys = await Promise.all(names.map((name) => trial.put(name, `of ${name}`)));
    same(
      'The values',
      await trial.values(keys),
      names.map((name) => `of ${name}`),
    );
  },

  async 'holds, touches, swaps and deletes a value of 3 MB'(trial) {
    const large = (stamp: string): string => stamp + range(250_000).join('😀é');
    const key = await trial.put('large', large('first'));
    same('A touch', await trial.apply({ op: 'touch', key, stamp: 'first', ttl: DAY }), true);
    if ((await trial.item(key))?.value !== large('first')) fail('A large value came back changed.');
    const swap = { op: 'swap', key, stamp: 'first', value: large('second'), ttl: 'keep' } as const;
    same('A swap', await trial.apply(swap), true);
    if ((await trial.item(key))?.value !== large('second')) fail('A large swap came back changed.');
    same('A delete', await trial.apply({ op: 'delete', key, stamp: 'second' }), true);
    same('A read after it', await trial.item(key), undefined);
  },

  async 'tells the remaining lifetime, of an hour, of years or without end'(trial) {
    for (const ttl of [HOUR, 30 * DAY, 31 * DAY, 50 * 365 * DAY, Infinity]) {
      await trial.hasTtl('After a set', await trial.put('key', 'value', ttl), ttl);
    }
  },

  async 'expires a value, and not early'(trial) {
    const start = performance.now();
    const key = await trial.put('key', 'value', 400);
    await eventually('Expiry', async () => (await trial.values([key]))[0] === undefined);
    const elapsed = performance.now() - start;
    if (elapsed < 390) fail(`A value with a ttl of 400 ms was gone after ${elapsed} ms.`);
  },

  async 'treats an expired key as absent in every change'(trial) {
    const keys = await Promise.all(range(4).map((index) => trial.put(index, 'old', 1)));
    await sleep(10);
    await eventually('Expiry', async () => (await trial.values(keys)).every((value) => !value));
    const applied = await trial.driver.write([
      { op: 'swap', key: keys[0]!, stamp: 'old', value: 'new', ttl: HOUR },
      { op: 'touch', key: keys[1]!, stamp: 'old', ttl: HOUR },
      { op: 'delete', key: keys[2]! },
      { op: 'add', key: keys[3]!, value: 'new', ttl: HOUR },
    ]);
    same('A swap, a touch, a delete and an add', applied, [false, false, false, true]);
    same('The values', await trial.values(keys), [undefined, undefined, undefined, 'new']);
  },
};
