// Small values that would unfold past the heap when they are written out.
import { memoize } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { moduleArgs, runNode } from '../support/programs';

const PROGRAM = `
  import { memoize } from 'memofold';
  import { createCache } from 'memofold/cache';
  import { memoryStore } from 'memofold/stores';

  const tree = (levels) => (levels === 0 ? {} : ((t) => ({ left: t, right: t }))(tree(levels - 1)));
  const data = eval(process.argv[1]);
  const codes = [];
  const onError = (error) => void codes.push(error.code);
  const store = memoryStore({ timeout: 60_000 });
  const options = { store, onError };

  const isReturned = (await memoize(async () => data, { name: 'value', ...options })()) === data;
  await createCache({ store }).write('key', data).catch(onError);
  const kept = memoize(() => data, { onError });
  kept();
  JSON.stringify(kept.dump());
  const asValue = codes.splice(0);

  await memoize(async (_) => 1, { name: 'key', ...options })(data);
  await createCache({ store }).write([data], 1).catch(onError);
  const keyed = memoize((_) => 1, { onError });
  keyed(data);
  JSON.stringify(keyed.dump());
  console.log(JSON.stringify({ isReturned, asValue, asKey: codes }));`;

async function underSmallHeap(data: string) {
  const { stdout } = await runNode(['--max-old-space-size=512', ...moduleArgs(PROGRAM, data)]);
  return JSON.parse(stdout);
}

test.each([
  "Array(100_000).fill('x'.repeat(8_000))",
  "Array(3_500).fill('\\0'.repeat(8_000))",
  "Array(100_000).fill({ ['x'.repeat(8_000)]: 1 })",
  'Array(100_000).fill(new Uint8Array(8_000))',
  'tree(28)',
])('%s is refused by stores and snapshots, under a heap of 512 MB', async (data) => {
  expect(await underSmallHeap(data)).toEqual({
    isReturned: true,
    asValue: Array(3).fill('UNSERIALIZABLE'),
    asKey: Array(3).fill(expect.stringMatching(/^(UNKEYABLE|UNSERIALIZABLE)$/)),
  });
});

test('repeated text just within the limit fits that heap', async () => {
  const seen = await underSmallHeap("Array(3_990).fill('x'.repeat(8_000))");

  expect(seen).toEqual({ isReturned: true, asValue: [], asKey: [] });
});

test('text that does not repeat has no such limit', () => {
  const texts = Array.from({ length: 40 }, (_, n) => `${n}`.padEnd(1_000_000));
  const fn = memoize(() => texts, { onError: 'throw' });
  fn();

  expect(fn.dump().entries).toHaveLength(1);
});

test('the limit is one of writing: what was stored beyond it still opens', async () => {
  const value = Array(5_000).fill('x'.repeat(8_000));
  const fn = memoize(async () => [''], { name: 'f', store: memoryStore({ serializer: false }) });

  expect(await fn.load({ format: 'memofold', version: 1, entries: [{ key: [], value }] })).toBe(1);
  expect(await fn()).toHaveLength(5_000);
});
