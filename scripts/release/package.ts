import { deepStrictEqual, match, ok } from 'node:assert';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { SourceMapPayload } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { bundle } from '../bundle';
import { entryPoints, manifest, ROOT } from '../project';
import { PublicApi, REPORT_PATH } from '../public-api';
import { execute, expectNone, once, type Check } from './check';
import type { Workspace } from './workspace';

const read = (...path: string[]): string => readFileSync(join(...path), 'utf8');
const bin = (name: string): string => join(ROOT, 'node_modules/.bin', name);

/** The files under a folder whose text matches. */
const filesWith = (folder: string, pattern: RegExp): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.c?js$/.test(path) && pattern.test(read(folder, path)))
    .sort();

const sourceMapOf = (folder: string, path: string): SourceMapPayload =>
  JSON.parse(read(folder, `${path}.map`)) as SourceMapPayload;

/** Each file adds to the time that an import takes. */
const MOST_FILES = { memofold: 3 };

/** Every file that an import reaches, whether or not anything in it is used. */
async function filesLoadedBy(project: string, specifier: string): Promise<string[]> {
  const { metafile } = await build({
    stdin: { contents: `export * from '${specifier}';`, resolveDir: project },
    absWorkingDir: project,
    bundle: true,
    format: 'esm',
    platform: 'node',
    write: false,
    metafile: true,
  });
  return Object.keys(metafile.inputs).filter((path) => path !== '<stdin>');
}

/** What is in the tarball. */
export function packageChecks({ tarball, fromTarball, installed }: Workspace): Check[] {
  const api = once(async () => new PublicApi(await installed()));
  return [
    {
      title: 'package: publint',
      run: async () => void (await execute(ROOT, bin('publint'), '--strict', await tarball())),
    },
    {
      title: 'package: arethetypeswrong',
      run: async () =>
        void (await execute(ROOT, bin('attw'), await tarball(), '--no-definitely-typed')),
    },
    {
      title: 'package: holds the build, the docs and the licence, and no more',
      async run() {
        const expected = ['LICENSE', 'README.md', 'dist', 'docs', 'package.json'];
        deepStrictEqual(readdirSync(await installed()).sort(), expected);
      },
    },
    {
      title: 'package: installs its dependencies and no database client',
      async run() {
        const present = readdirSync(join(await fromTarball(), 'node_modules'));
        deepStrictEqual(
          present.filter((name) => !name.startsWith('.')).sort(),
          ['memofold', ...Object.keys(manifest.dependencies)].sort(),
        );
      },
    },
    {
      title: 'package: one copy of the core in each module format',
      async run() {
        const dist = join(await installed(), 'dist');
        const core = ['shared/core.cjs', 'shared/core.js'];
        deepStrictEqual(filesWith(dist, /^class Engine /m), ['shared/full.cjs', 'shared/full.js']);
        deepStrictEqual(filesWith(dist, /^class MemoizeError /m), core);
      },
    },
    {
      title: 'package: a stack trace leads to the source',
      async run() {
        const program = `try { require('memofold').memoize(1) } catch ({ stack }) { console.log(stack) }`;
        const flags = ['--enable-source-maps', '--eval', program];
        const trace = await execute(await fromTarball(), process.execPath, ...flags);
        match(trace, /at settingsOf .*lib.handle.settings\.ts:\d+/);
      },
    },
    ...Object.entries(MOST_FILES).map(([specifier, most]) => ({
      title: `package: importing ${specifier} loads at most ${most} files`,
      async run() {
        const files = await filesLoadedBy(await fromTarball(), specifier);
        ok(files.length <= most, `It loads:\n${files.join('\n')}`);
      },
    })),
    ...Object.entries({ 'quick-lru': 'license', mitt: 'LICENSE' }).map(([name, licence]) => ({
      title: `package: ${name}'s notice goes with its code`,
      async run() {
        const dist = join(await installed(), 'dist');
        const copies = filesWith(dist, /./).filter((path) =>
          sourceMapOf(dist, path).sources.some((source) =>
            source.includes(`node_modules/${name}/`),
          ),
        );
        ok(copies.length > 0, `${name} is not bundled`);
        const notice = read(ROOT, 'node_modules', name, licence).trim();
        const bare = copies.filter((path) => !read(dist, path).includes(notice));
        expectNone('Without the notice', bare);
      },
    })),
    {
      title: 'package: a bundler drops an entry point that is not used',
      async run() {
        const source = entryPoints.map(({ specifier }) => `import '${specifier}';`).join('\n');
        const { parts } = await bundle(await fromTarball(), source, { platform: 'node' });
        expectNone('Kept by a bundler, though nothing of them is used', [...parts.keys()]);
      },
    },
    {
      title: 'api: no any in the public types',
      run: async () => expectNone('These hold any', (await api()).withAny()),
    },
    {
      title: 'api: every export has a doc comment',
      run: async () => expectNone('These have none', (await api()).undocumented()),
    },
    {
      title: 'api: the same as the committed report',
      async run() {
        const project = await fromTarball();
        writeFileSync(join(project, 'api-report.md'), await (await api()).report());
        await execute(project, 'git', 'diff', '--no-index', REPORT_PATH, 'api-report.md').catch(
          ({ message }: Error) => {
            throw new Error(`${message}\nIf the change is meant and compatible, run: npm run api`);
          },
        );
      },
    },
  ];
}
