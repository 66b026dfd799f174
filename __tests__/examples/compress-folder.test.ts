import { mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { brotliCompressSync } from 'node:zlib';
import { temporaryFolder } from '../support/folders';
import { runExample } from '../support/programs';

const at = temporaryFolder();
const start = (folder = 'input') =>
  runExample('compress-folder', [folder], { cwd: at(), env: { INIT_CWD: at() } });

beforeEach(() => {
  mkdirSync(at('input/deep'), { recursive: true });
  writeFileSync(at('input/a.txt'), 'a'.repeat(1000));
  writeFileSync(at('input/deep/b.txt'), 'b'.repeat(2000));
});

function totals() {
  const files = ['input/a.txt', 'input/deep/b.txt'].map((name) => readFileSync(at(name)));
  const after = files.reduce((sum, bytes) => sum + brotliCompressSync(bytes).length, 0);
  return `3000 bytes to ${after}`;
}

/** Advice or a fault would be on stderr. */
function withoutTimes({ stdout, stderr }) {
  expect(stderr).toBe('');
  return stdout.replace(/[\d.]+ ms/g, 'N ms');
}

test('a first start is cold, a second is warm, and a changed file is recomputed', async () => {
  const first = withoutTimes(await start());
  expect(first).toContain('Restored 0 results');
  expect(first).toContain(`First pass (cold): N ms, ${totals()}\n  events: 2 miss, 2 store\n`);
  expect(first).toContain(`Second pass (warm): N ms, ${totals()}\n  events: 2 hit\n`);
  expect(first).toContain('Stats: 2 hits, 2 misses, hit rate 50%, 2 entries');

  const second = withoutTimes(await start());
  expect(second).toContain('Restored 2 results');
  expect(second).toContain(`First pass (warm): N ms, ${totals()}\n  events: 2 hit\n`);

  writeFileSync(at('input/a.txt'), Array.from({ length: 250 }, (_, n) => 1000 + n * 7).join(''));
  utimesSync(at('input/a.txt'), 1, 1);
  const third = withoutTimes(await start());
  expect(third).toContain(`First pass (partly warm): N ms, ${totals()}\n`);
  expect(third).toContain('  computed: a.txt\n');
});

test('a damaged cache is reported, and the start is cold', async () => {
  mkdirSync(at('.cache'));
  writeFileSync(at('.cache/compress-folder.json'), '{"format":');
  const { stdout, stderr } = await start();
  expect(stderr).toMatch(/cut short.*kept as/);
  expect(stdout).toContain('First pass (cold)');
});

test('a path that is no folder gets the usage', async () => {
  await expect(start('input/a.txt')).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/a\.txt is not a folder\. Usage/),
  });
});
