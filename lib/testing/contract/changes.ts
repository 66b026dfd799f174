import type { Change } from '../../stores/driver';
import { HOUR, range, same, type Checks } from './trial';

const RACERS = 20;

/** Each change applies exactly when its condition holds, and says so. */
export const changeChecks: Checks = {
  async 'adds only where there is no value'(trial) {
    const key = trial.key('key');
    same('The first add', await trial.apply({ op: 'add', key, value: 'one', ttl: HOUR }), true);
    same('The second', await trial.apply({ op: 'add', key, value: 'two', ttl: 9 * HOUR }), false);
    same('The value', await trial.values([key]), ['one']);
    await trial.hasTtl('After a refused add', key, HOUR);
  },

  async 'refuses a stamp that does not start the value, and a key that is absent'(trial) {
    const key = await trial.put('key', 'stamp-1 value');
    const absent = trial.key('absent');
    const wrong = ['stamp-2', 'STAMP-1', 'tamp-1', 'stamp-1 value!', 's%', 's_amp', 's.*', '*'];
    for (const target of [...wrong.map((stamp) => ({ key, stamp })), { key: absent, stamp: 's' }]) {
      const changes: Change[] = [
        { op: 'swap', ...target, value: 'new', ttl: 9 * HOUR },
        { op: 'touch', ...target, ttl: 9 * HOUR },
        { op: 'delete', ...target },
      ];
      for (const change of changes) {
        same(`A ${change.op} with the stamp ${target.stamp}`, await trial.apply(change), false);
      }
    }
    same('The values', await trial.values([key, absent]), ['stamp-1 value', undefined]);
    await trial.hasTtl('After refused changes', key, HOUR);
  },

  async 'swaps with a new lifetime, or keeps the old one'(trial) {
    const key = await trial.put('key', 'v0 value');
    const steps = [
      ['keep', HOUR],
      [9 * HOUR, 9 * HOUR],
      [Infinity, Infinity],
      ['keep', Infinity],
      [HOUR, HOUR],
    ] as const;
    for (const [index, [ttl, left]] of steps.entries()) {
      const value = `v${index + 1} value`;
      same('A swap', await trial.apply({ op: 'swap', key, stamp: `v${index}`, value, ttl }), true);
      same('The value', await trial.values([key]), [value]);
      await trial.hasTtl(`After a swap with the ttl ${ttl}`, key, left);
    }
  },

  async 'lengthens and shortens a lifetime by a touch'(trial) {
    const stamp = 's'.repeat(64);
    const key = await trial.put('key', `${stamp} value`);
    for (const ttl of [9 * HOUR, Infinity, Infinity, HOUR]) {
      same('A touch', await trial.apply({ op: 'touch', key, stamp, ttl }), true);
      await trial.hasTtl('After a touch', key, ttl);
    }
    same('The value', await trial.values([key]), [`${stamp} value`]);
  },

  async 'deletes with or without a stamp, once'(trial) {
    for (const stamp of [undefined, 'stamp']) {
      const key = await trial.put('key', 'stamp value');
      same('A delete', await trial.apply({ op: 'delete', key, stamp }), true);
      same('A second delete', await trial.apply({ op: 'delete', key, stamp }), false);
      same('The value', await trial.values([key]), [undefined]);
      same('An add after it', await trial.apply({ op: 'add', key, value: 'v', ttl: HOUR }), true);
    }
  },

  async 'lets exactly one of many racing adds, swaps or deletes win'(trial) {
    const key = trial.key('key');
    async function race(what: string, change: (racer: number) => Change): Promise<number> {
      const applied = await Promise.all(range(RACERS).map((racer) => trial.apply(change(racer))));
      same(`The winners among racing ${what}`, applied.filter(Boolean).length, 1);
      return applied.indexOf(true);
    }
    const adder = await race('adds', (n) => ({ op: 'add', key, value: `a${n}`, ttl: HOUR }));
    same('The value', await trial.values([key]), [`a${adder}`]);
    const swapper = await race('swaps', (n) => {
      return { op: 'swap', key, stamp: 'a', value: `b${n}`, ttl: HOUR };
    });
    same('The value', await trial.values([key]), [`b${swapper}`]);
    await race('deletes', () => ({ op: 'delete', key, stamp: 'b' }));
  },

  async 'applies all of many racing sets or touches'(trial) {
    const key = trial.key('key');
    const changes: Change[] = [
      { op: 'set', key, value: 'value', ttl: HOUR },
      { op: 'touch', key, stamp: 'value', ttl: HOUR },
    ];
    for (const change of changes) {
      const applied = await Promise.all(range(RACERS).map(() => trial.apply(change)));
      same(`Racing changes of the kind ${change.op}`, applied.filter(Boolean).length, RACERS);
    }
  },

  async 'answers a mixed batch of 500 in order'(trial) {
    // Seven kinds of change, on keys of which every other one holds a value.
    const keys = range(500).map((index) => trial.key(index));
    const held = keys.filter((_, index) => index % 2 === 0);
    await trial.driver.write(held.map((key) => ({ op: 'set', key, value: 'old', ttl: HOUR })));
    const cases = keys.map((key, index): [Change, boolean, string | undefined] => {
      const isHeld = index % 2 === 0;
      const old = isHeld ? 'old' : undefined;
      const write = { key, value: `new ${index}`, ttl: HOUR };
      const kinds: [Change, boolean, string | undefined][] = [
        [{ op: 'set', ...write }, true, write.value],
        [{ op: 'add', ...write }, !isHeld, old ?? write.value],
        [{ op: 'swap', stamp: 'old', ...write }, isHeld, old && write.value],
        [{ op: 'swap', stamp: 'other', ...write }, false, old],
        [{ op: 'touch', key, stamp: 'old', ttl: HOUR }, isHeld, old],
        [{ op: 'delete', key }, isHeld, undefined],
        [{ op: 'delete', key, stamp: 'other' }, false, old],
      ];
      return kinds[index % kinds.length]!;
    });
    const applied = await trial.driver.write(cases.map(([change]) => change));
    const values = await trial.values(keys);
    for (const [index, [{ op }, ...outcome]] of cases.entries()) {
      same(`Change ${index} (${op}) and its value`, [applied[index], values[index]], outcome);
    }
  },
};
