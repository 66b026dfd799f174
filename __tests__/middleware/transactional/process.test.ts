import { moduleArgs, runNode } from '../../support/programs';

const run = async (source: string) =>
  (await runNode(['--expose-gc', ...moduleArgs(source)])).stdout.trim();

test('a store and a memoizer of the ESM build find a transaction of the CommonJS build', async () => {
  const output = await run(`
    import { createRequire } from 'node:module';
    import { createMemoizer, memoize } from 'memofold';
    import { memoryStore } from 'memofold/stores';
    const tx = createRequire(process.cwd() + '/')('memofold').transactional();
    const store = memoryStore();
    const get = memoize(async () => 1, { name: 'get', store, tags: ['tag'] });
    for (const resetter of [store, createMemoizer({ store, use: [tx] })]) {
      await get();
      console.log(await tx.run(() => resetter.resetTag('tag').then(() => get.has())), await get.has());
    }`);
  expect(output).toBe('true false\ntrue false');
});

test("a timer that a transaction has left behind does not keep its resets' functions", async () => {
  const output = await run(`
    import { memoize, transactional } from 'memofold';
    const tx = transactional();
    const reference = await tx.run(() => {
      setInterval(console.log, 1e9).unref();
      const fn = new Function('return 1');
      memoize(fn, { use: [tx] }).reset();
      return new WeakRef(fn);
    });
    for (let round = 0; round < 3; round++) await new Promise(setImmediate).then(() => gc());
    console.log(reference.deref() === undefined);`);
  expect(output).toBe('true');
});
