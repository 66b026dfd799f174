import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { memoize } from 'memofold';
import { loadSnapshotSync, saveSnapshot, saveSnapshotSync } from 'memofold/node';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, ROOT, runNode } from '../support/programs';

const at = temporaryFolder();

/** A program whose `save(mark)` writes 30 entries, in several chunks, that all hold the mark. */
const writer = (form: string, body: string) => `
  import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  import { memoize } from 'memofold';
  import { ${form} } from 'memofold/node';

  function intercept(name, replace) {
    for (const method of [name, name + 'Sync']) {
      const original = fs[method];
      fs[method] = (...args) => original(...(replace(...args) ?? args));
    }
    syncBuiltinESMExports();
  }
  function save(mark) {
    const fn = memoize(() => mark.repeat(100_000));
    for (let n = 0; n < 30; n++) fn(n);
    return ${form}(fn, process.argv[1]);
  }
  ${body}`;

function marksIn(file: string): string {
  const fn = memoize((): string => '');
  loadSnapshotSync(fn, file);
  return fn
    .entries()
    .map(({ value }) => value[0])
    .join('');
}

function saveOld() {
  const fn = memoize(() => 'o');
  fn();
  saveSnapshotSync(fn, at('file'));
}

describe.each(['saveSnapshot', 'saveSnapshotSync'])('%s', (form) => {
  const run = (body: string) => runNode(moduleArgs(writer(form, body), at('file')));

  test.each([
    ['write', 2, 'o'],
    ['fsync', 1, 'o'],
    ['fsync', 2, 'n'.repeat(30)],
  ])('a kill at %s number %i leaves a whole file', async (name, count, marks) => {
    saveOld();
    const killed = run(`
      let calls = 0;
      intercept('${name}', () => void (++calls === ${count} && process.kill(process.pid, 'SIGKILL')));
      await save('n');`);
    await expect(killed).rejects.toMatchObject({ signal: 'SIGKILL' });
    expect(marksIn(at('file'))).toBe(marks);
  });

  test('short writes are continued', async () => {
    const { stdout } = await run(`
      let calls = 0;
      intercept('write', (fd, bytes, start, length, ...rest) =>
        (calls++, [fd, bytes, start, Math.min(length, 9973), ...rest]));
      await save('n');
      console.log(calls);`);
    expect(Number(stdout)).toBeGreaterThan(300);
    expect(marksIn(at('file'))).toBe('n'.repeat(30));
  });

  // A limit on file size acts as a full disk does: one short write, and then an error.
  test('a full disk leaves the old file, and nothing else', async () => {
    saveOld();
    const body = `try { await save('n') } catch (e) { console.log(e.code, e.cause.code, e.message) }`;
    const node = [process.execPath, ...moduleArgs(writer(form, body), at('file'))];
    const args = ['-c', 'ulimit -f 100 && exec "$@"', 'sh', ...node];
    const { stdout } = await promisify(execFile)('sh', args, { cwd: ROOT });
    expect(stdout).toContain(`SNAPSHOT_FILE EFBIG Cannot save ${at('file')}`);
    expect(marksIn(at('file'))).toBe('o');
    expect(readdirSync(at())).toEqual(['file']);
  });

  test('a reader meets only whole files while two processes write', async () => {
    saveOld();
    let isDone = false;
    const writing = Promise.all(
      ['a', 'b'].map((mark) => run(`for (let n = 0; n < 8; n++) await save('${mark}');`)),
    ).finally(() => (isDone = true));
    while (!isDone) {
      expect(marksIn(at('file'))).toMatch(/^(o|a{30}|b{30})$/);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    await writing;
    expect(marksIn(at('file'))).toMatch(/^(a{30}|b{30})$/);
    expect(readdirSync(at())).toEqual(['file']);
  });
});

test('saves that overlap in one process leave one of them, whole', async () => {
  const saves = [...'abcd'].map((mark) => {
    const fn = memoize((n: number) => mark.repeat(n * 300_000));
    fn.preload([[1], [2], [3]]);
    return saveSnapshot(fn, at('file.gz'));
  });
  await Promise.all(saves);
  expect(marksIn(at('file.gz'))).toMatch(/^(.)\1\1$/);
  expect(readdirSync(at())).toEqual(['file.gz']);
});
