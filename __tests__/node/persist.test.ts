import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { memoize } from 'memofold';
import { createScope, loadSnapshotSync, persist, saveSnapshotSync } from 'memofold/node';
import superjson from 'superjson';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, runNode } from '../support/programs';

const at = temporaryFolder();
const double = (options = {}) => memoize((n: number) => n * 2, options);

function keysIn(file = at('file')) {
  const fn = double();
  loadSnapshotSync(fn, file);
  return fn.entries().map(({ key }) => key[0]);
}

function saveKeys(...keys: number[]) {
  const fn = double();
  for (const key of keys) fn(key);
  saveSnapshotSync(fn, at('file'));
}

async function until(isMet: () => boolean) {
  while (!isMet()) await new Promise((resolve) => setImmediate(resolve));
}

afterEach(() => jest.useRealTimers());
const fakeIntervals = () => jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });

test('it loads, and close saves what changed', async () => {
  saveKeys(1, 2);
  const fn = double();
  const { close } = await persist(fn, at('file'));
  expect(fn.has(1)).toBe(true);
  fn.reset(1);
  fn(3);
  await close();
  expect(keysIn()).toEqual([2, 3]);
});

test('nothing is written while nothing changes, unless save asks', async () => {
  fakeIntervals();
  saveKeys(1);
  const fn = double();
  const { save, close } = await persist(fn, at('file'), { interval: 10 });
  fs.rmSync(at('file'));
  fn(1);
  jest.advanceTimersByTime(100);
  await close();
  expect(fs.readdirSync(at())).toEqual([]);
  await save();
  expect(keysIn()).toEqual([1]);
});

test.each(['before', 'during'])('an entry made %s the load is saved too', async (when) => {
  saveKeys(1);
  const fn = double();
  if (when === 'before') fn(2);
  const opening = persist(fn, at('file'));
  fn(2);
  await (await opening).close();
  expect(keysIn().sort()).toEqual([1, 2]);
});

test('an entry that did not fit, and was then reset, does not come back', async () => {
  const roomy = memoize((id: number) => `old ${id}`);
  roomy.preload([[1], [2]]);
  saveSnapshotSync(roomy, at('file'));
  const tight = memoize((id: number) => `new ${id}`, { maxSize: 1 });
  const { close } = await persist(tight, at('file'));
  tight.reset(1);
  await close();
  roomy.reset();
  loadSnapshotSync(roomy, at('file'));
  expect(roomy.entries().map(({ value }) => value)).toEqual(['old 2']);
});

test('it saves at the interval, until it is closed', async () => {
  fakeIntervals();
  const fn = double();
  const { close } = await persist(fn, at('file'));
  fn(1);
  jest.advanceTimersByTime(60_000);
  await until(() => keysIn().length === 1);
  await close();
  expect(jest.getTimerCount()).toBe(0);
  fn(2);
  await close();
  expect(keysIn()).toEqual([1]);
});

test('a change during a save is not lost, and the later save lands last', async () => {
  const fn = memoize((n: number) => 'x'.repeat(n));
  const { save, close } = await persist(fn, at('file'));
  fn(5_000_000);
  const slow = save();
  await until(() => fs.readdirSync(at()).length > 0);
  fn.reset();
  fn(1);
  await Promise.all([slow, close()]);
  expect(keysIn()).toEqual([1]);
});

test('a failed save is reported, and tried again', async () => {
  fakeIntervals();
  const onError = jest.fn();
  const fn = double({ onError });
  const { save, close } = await persist(fn, at('folder/file'), { interval: 10 });
  fs.writeFileSync(at('folder'), 'in the way');
  fn(1);
  jest.advanceTimersByTime(10);
  await until(() => onError.mock.calls.length > 0);
  expect(onError.mock.calls).toMatchObject([[{ code: 'SNAPSHOT_FILE' }, { source: 'snapshot' }]]);
  await expect(save()).rejects.toMatchObject({ code: 'SNAPSHOT_FILE' });
  await expect(close()).rejects.toMatchObject({ code: 'SNAPSHOT_FILE' });

  fs.rmSync(at('folder'));
  await close();
  expect(keysIn(at('folder/file'))).toEqual([1]);
});

const snapshot = (fields) => JSON.stringify({ ...double({ name: 'mine' }).dump(), ...fields });

test.each([
  ['SNAPSHOT_INVALID', '{"format":"memo'],
  ['SNAPSHOT_VERSION', snapshot({ version: 2 })],
  ['SNAPSHOT_NAME', snapshot({ name: 'other' })],
  ['SNAPSHOT_TOO_LARGE', gzipSync(' '.repeat(2000))],
  ['INVALID_OPTION', snapshot({ entries: [{ key: [1], serialized: '2' }] })],
])('a file that fails with %s is kept aside and reported', async (code, bytes) => {
  const onError = jest.fn();
  for (let start = 0; start < 2; start++) {
    fs.writeFileSync(at('file'), bytes);
    const fn = double({ name: 'mine', onError });
    const { close } = await persist(fn, at('file'), { maxInflatedBytes: 1000 });
    fn(1);
    await close();
  }
  expect(keysIn()).toEqual([1]);

  const kept = onError.mock.calls.map(([error]) => {
    expect(error.code).toBe(code);
    return /kept as (.+)\.$/.exec(error.message)![1];
  });
  expect(new Set(kept).size).toBe(2);
  for (const path of kept) expect(fs.readFileSync(path).equals(Buffer.from(bytes))).toBe(true);
});

test('an unreadable file that cannot be moved is left as it is', async () => {
  // The longer name that it would get is more than a file system takes.
  const file = at('x'.repeat(250));
  fs.writeFileSync(file, 'damaged');
  await expect(persist(double(), file)).rejects.toThrow(/cannot be moved aside/);
  expect(fs.readFileSync(file, 'utf8')).toBe('damaged');
});

test('a folder is refused, not moved', async () => {
  fs.mkdirSync(at('folder'));
  await expect(persist(double(), at('folder'))).rejects.toThrow(/not a regular file/);
  expect(fs.readdirSync(at())).toEqual(['folder']);
});

test('bad options are refused before the file is touched', async () => {
  saveKeys(1);
  for (const options of [{ interval: 0 }, { interval: '5m' }, { interval: 2 ** 31 }, { ttl: -1 }]) {
    await expect(persist(double(), at('file'), options as never)).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
  }
  await expect(persist(double({ scope: createScope() }), at('file'))).rejects.toThrow(/`scope`/);
  expect(fs.readdirSync(at())).toEqual(['file']);
});

test('a serializer is used both ways', async () => {
  const start = async () => {
    const fn = memoize(() => new Error('kept'), { onError: 'throw' });
    const { close } = await persist(fn, at('file'), { serializer: superjson });
    expect(fn().message).toBe('kept');
    await close();
    return fn.stats().misses;
  };
  expect([await start(), await start()]).toEqual([1, 0]);
});

test('it removes the temporary files of writers that are long gone, and no others', async () => {
  const [old, fresh] = ['0', '1'].map((digit) => `.memofold-${digit.repeat(16)}.tmp`);
  for (const name of [old, fresh, 'mine.tmp']) fs.writeFileSync(at(name), '');
  for (const name of [old, 'mine.tmp']) fs.utimesSync(at(name), 1, 1);
  await (await persist(double(), at('file'))).close();
  expect(fs.readdirSync(at()).sort()).toEqual([fresh, 'mine.tmp']);
});

describe('in a process of its own', () => {
  const run = (body: string) =>
    runNode(
      moduleArgs(
        `import { memoize } from 'memofold';
         import { persist } from 'memofold/node';
         process.chdir(process.argv[1]);
         const fn = memoize((n) => n * 2);
         ${body}`,
        at(),
      ),
    );

  test.each([
    ['runs out of work', ''],
    ['calls process.exit', 'process.exit();'],
    ['exits during a save', 'fn(0); save(); await null; fn.reset(0); process.exit();'],
    ['exits during close', 'close(); process.exit();'],
    ['has changed its folder', 'process.chdir("..");'],
  ])('it ends, and has saved, when it %s', async (_how, ending) => {
    await run(`const { save, close } = await persist(fn, 'file'); fn(1); ${ending}`);
    expect(keysIn()).toEqual([1]);
  });

  test('many caches are saved, with no warning, though one of them cannot be', async () => {
    const { stdout, stderr } = await run(`
      const failing = memoize(() => 1, { onError: (error) => console.log(error.code) });
      await persist(failing, 'blocked/file');
      (await import('node:fs')).writeFileSync('blocked', '');
      failing();
      for (let n = 0; n < 15; n++) await persist(fn, 'file' + n);
      fn(1);`);
    expect({ stdout, stderr }).toEqual({ stdout: 'SNAPSHOT_FILE\n', stderr: '' });
    for (let n = 0; n < 15; n++) expect(keysIn(at(`file${n}`))).toEqual([1]);
  });

  test('close leaves no listener, and nothing is saved after it', async () => {
    const { stdout } = await run(`
      const count = () => process.listenerCount('exit') + process.listenerCount('beforeExit');
      const before = count();
      await (await persist(fn, 'file')).close();
      fn(1);
      console.log(count() - before);`);
    expect(stdout).toBe('0\n');
    expect(fs.readdirSync(at())).toEqual([]);
  });
});
