import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { memoize } from 'memofold';
import { loadSnapshotSync, persist } from 'memofold/node';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, ROOT, runNode } from '../support/programs';

const at = temporaryFolder();

const prelude = () => `
  import { memoize } from 'memofold';
  import { persist } from 'memofold/node';
  import { memoryStore } from 'memofold/stores';
  const at = (name) => ${JSON.stringify(at())} + '/' + name;
  const double = memoize((n) => n * 2);
`;

/** Runs a program that then idles, and sends it the next signal each time that it prints. */
async function interrupt(source: string, ...signals: NodeJS.Signals[]) {
  const program = `${prelude()} const idle = setTimeout(() => {}, 30_000); ${source}; console.log('ready');`;
  const child = spawn(process.execPath, moduleArgs(program), { cwd: ROOT });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  child.stdout.on('data', () => signals.length > 0 && child.kill(signals.shift()));
  const [code, signal] = await once(child, 'close');
  expect(errors).toBe('');
  return signal ?? code;
}

function keysIn(name: string) {
  const fn = memoize((n: number) => n);
  loadSnapshotSync(fn, at(name));
  return fn.entries().map(({ key }) => key[0]);
}

const PERSIST = `const { save, close } = await persist(double, at('file'), { signals: true }); double(1);`;

test.each(['SIGINT', 'SIGTERM'] as const)('it saves on %s, and ends by it', async (signal) => {
  expect(await interrupt(PERSIST, signal)).toBe(signal);
  expect(keysIn('file')).toEqual([1]);
});

test('without the option, a signal is left alone', async () => {
  expect(await interrupt(`await persist(double, at('file')); double(1)`, 'SIGINT')).toBe('SIGINT');
  expect(existsSync(at('file'))).toBe(false);
});

test('it waits for every target, one on a store too', async () => {
  const source = `${PERSIST}
    const stored = memoize(async (n) => n, { name: 'stored', store: memoryStore() });
    await persist(stored, at('stored'), { signals: true });
    await stored(2)`;
  expect(await interrupt(source, 'SIGTERM')).toBe('SIGTERM');
  expect([keysIn('file'), keysIn('stored')]).toEqual([[1], [2]]);
});

test.each(['before', 'after'])(
  "the program's own handler, added %s, decides; a later signal saves again",
  async (when) => {
    const handler = `process.once('SIGINT', () => setTimeout(() => console.log(double(2))));`;
    const source = when === 'before' ? handler + PERSIST : PERSIST + handler;
    expect(await interrupt(source, 'SIGINT', 'SIGINT')).toBe('SIGINT');
    expect(keysIn('file')).toEqual([1, 2]);
  },
);

test('a handler that exits keeps its exit code', async () => {
  const source = `${PERSIST} process.on('SIGTERM', () => process.exit(7))`;
  expect(await interrupt(source, 'SIGTERM')).toBe(7);
  expect(keysIn('file')).toEqual([1]);
});

test('a handler that ends the process only if it is the last listener still ends it', async () => {
  const source = `${PERSIST}
    process.on('SIGINT', function last(signal) {
      if (process.listenerCount(signal) > 1) return;
      process.off(signal, last);
      process.kill(process.pid, signal);
    })`;
  expect(await interrupt(source, 'SIGINT')).toBe('SIGINT');
  expect(keysIn('file')).toEqual([1]);
});

test('a save that fails is reported, and the process still ends', async () => {
  const source = `
    import { mkdirSync, writeFileSync } from 'node:fs';
    const fn = memoize((n) => n, { onError: ({ code }) => writeFileSync(at(code), '') });
    await persist(fn, at('file'), { signals: true });
    fn(1);
    mkdirSync(at('file'))`;
  expect(await interrupt(source, 'SIGINT')).toBe('SIGINT');
  expect(existsSync(at('SNAPSHOT_FILE'))).toBe(true);
});

test('a second signal ends a save that hangs', async () => {
  const source = `
    const use = [() => ({ list: () => new Promise(() => console.log('saving')) })];
    const stored = memoize(async (n) => n, { name: 'stored', store: memoryStore(), use });
    await persist(stored, at('file'), { signals: true })`;
  expect(await interrupt(source, 'SIGINT', 'SIGINT')).toBe('SIGINT');
});

test('it keeps no process alive, and close takes its listeners away', async () => {
  const source = `${prelude()} ${PERSIST}
    const count = () => process.listenerCount('SIGINT') + process.listenerCount('SIGTERM');
    const before = count();
    await close();
    console.log(before, count());
    await persist(double, at('other'), { signals: true });`;
  expect((await runNode(moduleArgs(source))).stdout).toBe('2 0\n');
});

test('a worker thread, which gets no signals, is refused', async () => {
  const inWorker = `${prelude()} await persist(double, at('file'), { signals: true });`;
  const source = `
    import { Worker } from 'node:worker_threads';
    new Worker(${JSON.stringify(inWorker)}, { eval: true })
      .on('error', ({ message }) => console.log(message));`;
  expect((await runNode(moduleArgs(source))).stdout).toMatch(/^A worker thread gets no signals/);
});

test('`signals` must be a boolean', async () => {
  const opening = persist(memoize(Math.abs), at('file'), { signals: ['SIGHUP'] });
  await expect(opening).rejects.toThrow(/`signals` must be true or false/);
});
