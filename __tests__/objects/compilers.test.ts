import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, runNode } from '../support/programs';
import { cases } from './programs/classes';

const PROGRAMS = join(__dirname, 'programs');

// Inside the package, where 'memofold' names the build.
mkdirSync(join(ROOT, '.cache'), { recursive: true });
const output = mkdtempSync(join(ROOT, '.cache', 'decorators-'));
afterAll(() => rmSync(output, { recursive: true }));

describe.each(['standard', 'legacy'])('%s decorators', (mode) => {
  const experimentalDecorators = mode === 'legacy';
  const report = `${mode}: ${Object.keys(cases).length} cases\n`;

  test('type-check and run when tsc compiles them', async () => {
    const outDir = join(output, `tsc-${mode}`);
    const flags = [
      '--pretty',
      'false',
      '--outDir',
      outDir,
      '--experimentalDecorators',
      `${experimentalDecorators}`,
    ];
    const compiled = runNode([require.resolve('typescript/lib/tsc'), '-p', PROGRAMS, ...flags]);
    expect((await compiled.catch((failure) => failure)).stdout).toBe('');
    expect((await runNode([join(outDir, 'run-classes.js')])).stdout).toBe(report);
  });

  test('run when esbuild compiles them', async () => {
    const outfile = join(output, `esbuild-${mode}.js`);
    buildSync({
      entryPoints: [join(PROGRAMS, 'run-classes.ts')],
      tsconfigRaw: { compilerOptions: { experimentalDecorators } },
      outfile,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      target: 'es2022',
    });
    expect((await runNode([outfile])).stdout).toBe(report);
  });
});

test('a bundle of `memoize` alone holds none of this code', () => {
  const bundle = (name: string) =>
    buildSync({
      stdin: { contents: `export { ${name} } from 'memofold';`, resolveDir: ROOT },
      bundle: true,
      format: 'esm',
      write: false,
    }).outputFiles[0].text;
  const marks = /WeakRef|FinalizationRegistry|memofold\.member|memofold\.internals|__memofold/;
  expect(bundle('createMemoizer')).toMatch(marks);
  expect(bundle('memoize')).not.toMatch(marks);
});

test('the CommonJS build finds what the ES build has decorated', async () => {
  const source = `
    const { memoOf, memosOf } = require('memofold');
    import('memofold').then(({ memoizeMethod }) => {
      class Repo { find(id) { return id; } }
      memoizeMethod(Repo, 'find');
      const repo = new Repo();
      repo.find(1);
      console.log(memoOf(repo, 'find').peek(1), memosOf(repo).reset());
    });`;
  expect((await runNode(['--eval', source])).stdout).toBe('1 1\n');
});
