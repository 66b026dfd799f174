// Random transactions, readers and resets, against a model of what the cache holds.
import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { createMemoizer, transactional } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { settled } from '../../support/calls';
import { runs } from '../../support/property';

const KEYS = [0, 1, 2];

/** Each resets `key`, and the last two every key. */
const RESETS = {
  key: ({ get }, key) => get.reset(key),
  tag: ({ get }, key) => get.resetTag(`row:${key}`),
  where: ({ get }, key) => get.resetWhere((entry) => entry.key[0] === key),
  warm: ({ get }, key) => get.warm([key], 'warmed'),
  refresh: ({ get }, key) => get.refresh(key),
  appTag: ({ app }, key) => app.resetTag(`row:${key}`),
  all: ({ get }) => get.reset(),
  appAll: ({ app }) => app.reset(),
};

const command = fc.record({
  type: fc.constantFrom(
    ...(['read', 'read', 'readInside', 'write', 'write', 'commit', 'rollBack'] as const),
    ...(['readSlowly', 'finishReads', 'readLate'] as const),
  ),
  transaction: fc.nat(1),
  key: fc.constantFrom(...KEYS),
  reset: fc.constantFrom(...Object.keys(RESETS)),
  isNested: fc.boolean(),
});

type Command = typeof command extends fc.Arbitrary<infer Value> ? Value : never;

interface Open {
  writes: Map<number, string>;
  resets: Set<number>;
  inside<T>(work: () => T): T;
  end(): Promise<unknown>;
}

/** Lets a store's round trips end too. */
async function quiet() {
  for (let turn = 0; turn < 12; turn++) await settled();
}

async function play(options: object, own: object, commands: Command[]): Promise<void> {
  const tx = transactional();
  const committed = KEYS.map((key) => `${key} at first`);
  const connection = new AsyncLocalStorage<Map<number, string>>();
  let gate: Promise<void> | undefined;
  const app = createMemoizer({
    ...options,
    tags: (_, key) => [`row:${key}`],
    use: [tx],
    onError: 'throw',
  });
  async function query(key: number) {
    const row = connection.getStore()?.get(key) ?? committed[key];
    await gate;
    return row;
  }
  const get = app.memoize(query, { name: 'row', ...own });

  // The model: what is stored, and what the slow runs that no reset has beaten will store.
  const stored = new Map<number, string>();
  const slow = new Map<number, string>();
  const open = new Map<number, Open>();
  const slowReads: { finish(): void; answer: Promise<string>; expected: string }[] = [];
  let ended: Open | undefined;

  function begin(id: number): Open {
    const writes = new Map<number, string>();
    let inside!: Open['inside'];
    let finish!: () => void;
    const outcome = tx.run(() => {
      inside = connection.run(writes, () => AsyncLocalStorage.snapshot());
      return new Promise<void>((resolve) => (finish = resolve));
    });
    open.set(id, { writes, resets: new Set(), inside, end: () => (finish(), outcome) });
    return open.get(id)!;
  }

  async function finishReads(): Promise<void> {
    for (const { finish } of slowReads) finish();
    for (const { answer, expected } of slowReads.splice(0)) expect(await answer).toBe(expected);
    await quiet();
    for (const [key, row] of slow) stored.set(key, row);
    slow.clear();
  }

  async function readOutside(key: number, call: () => Promise<string>): Promise<void> {
    if (slow.has(key)) await finishReads();
    if (!stored.has(key)) stored.set(key, committed[key]);
    expect(await call()).toBe(stored.get(key));
  }

  for (const [step, { type, transaction: id, key, reset, isNested }] of commands.entries()) {
    if (type === 'read') await readOutside(key, () => get(key));
    else if (type === 'readLate')
      await readOutside(key, () => ended?.inside(() => get(key)) ?? get(key));
    else if (type === 'finishReads') await finishReads();
    else if (type === 'readSlowly') {
      if (stored.has(key) || slow.has(key)) continue;
      let finish!: () => void;
      gate = new Promise((resolve) => (finish = resolve));
      slowReads.push({ finish, answer: get(key), expected: committed[key] });
      slow.set(key, committed[key]);
      await quiet();
      gate = undefined;
    } else {
      const current = open.get(id) ?? begin(id);
      const { writes, resets, inside } = current;
      const within = (work) => inside(() => (isNested ? tx.run(work) : work()));
      if (type === 'readInside') {
        expect(await within(() => get(key))).toBe(writes.get(key) ?? committed[key]);
      } else if (type === 'write') {
        writes.set(key, `${key} at step ${step}`);
        await within(() => RESETS[reset]({ app, get }, key));
        // These two beat a pending run of their key at once.
        if (/warm|refresh/.test(reset) && slow.delete(key)) await finishReads();
        for (const reached of /all/i.test(reset) ? KEYS : [key]) resets.add(reached);
      } else {
        if (type === 'commit') writes.forEach((row, key) => (committed[key] = row));
        writes.clear();
        open.delete(id);
        await current.end();
        ended = current;
        for (const reached of resets) {
          stored.delete(reached);
          slow.delete(reached);
        }
        // A run's tags are unknown until it ends, so a reset may beat more runs than it must.
        if (resets.size > 0) {
          const spared = [...slow.keys()];
          await finishReads();
          for (const other of spared) if (!(await get.has(other))) stored.delete(other);
        }
      }
    }
    await quiet();
    for (const one of KEYS) expect(await get.peek(one)).toBe(stored.get(one));
    // The point of it all: once every `run` of a change has resolved, no old row is left.
    for (const [one, row] of stored) expect(row).toBe(committed[one]);
  }
  await finishReads();
  for (const { end } of open.values()) await end();
  connection.disable();
}

test.each([
  ['in memory', undefined, {}],
  ['in a named cache', undefined, { cache: 'rows' }],
  ['on a store', {}, {}],
  ['on a store with local copies', { localTtl: 1e9 }, {}],
])('%s, the cache holds exactly what the model does', async (_, stored, own) => {
  await fc.assert(
    fc.asyncProperty(fc.array(command, { maxLength: 30, size: 'max' }), async (commands) => {
      const store = stored && memoryStore();
      await play({ store, ...stored }, own, commands).finally(() => store?.close());
    }),
    runs(30),
  );
});
