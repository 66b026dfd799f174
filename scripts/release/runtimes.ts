import { match } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryPoints } from '../project';
import { execute, type Check } from './check';
import { runOnWorkerd } from './workerd';
import type { Workspace } from './workspace';

const RUNTIMES = [
  { name: 'Node 20', path: 'node20/bin/node', args: [] },
  { name: 'Node 22', path: 'node22/bin/node', args: [] },
  { name: 'Node 24', path: 'node24/bin/node', args: [] },
  { name: 'Bun', path: '.bin/bun', args: ['--no-install'] },
  { name: 'Deno', path: '.bin/deno', args: ['run', '--allow-all', '--cached-only'] },
];

const FORMATS = {
  import: { folder: 'esm', load: (specifier: string) => `import '${specifier}';\n` },
  require: { folder: 'cjs', load: (specifier: string) => `require('${specifier}');\n` },
};

type Format = keyof typeof FORMATS;

/** Loads every entry point and runs the jobs. The program must then end by itself. */
async function runJobs(
  project: string,
  format: Format,
  program: string,
  args: string[] = [],
): Promise<string> {
  const { folder, load } = FORMATS[format];
  const specifiers = [...entryPoints.map(({ specifier }) => specifier), './main.js'];
  const start = join(project, folder, 'start.js');
  writeFileSync(start, specifiers.map(load).join(''));
  const output = (await execute(project, program, ...args, start)).trim();
  match(output, /^\d+ jobs done on .+$/);
  return output;
}

/** The consumer's programs, on each runtime and from each kind of install. */
export function runtimeChecks({ fromTarball, fromGit, tool }: Workspace): Check[] {
  const formats = Object.keys(FORMATS) as Format[];
  return [
    ...RUNTIMES.flatMap(({ name, path, args }) =>
      formats.map((format) => ({
        title: `run: ${name}, by ${format}`,
        run: async () => runJobs(await fromTarball(), format, await tool(path), args),
      })),
    ),
    ...[false, true].map((hasNodeModules) => ({
      title: `run: workerd, ${hasNodeModules ? 'with' : 'without'} nodejs_compat`,
      run: async () =>
        runOnWorkerd(await fromTarball(), await tool('.bin/workerd'), hasNodeModules),
    })),
    ...['node', 'jsdom'].map((environment) => ({
      title: `run: Jest with no configuration and fake timers, in its ${environment} environment`,
      async run() {
        const jest = [await tool('jest/bin/jest.js'), `--env=${environment}`];
        await execute(await fromTarball(), process.execPath, ...jest, 'cjs/timers.test.js');
      },
    })),
    ...formats.map((format) => ({
      title: `git: installed from a URL, by ${format}`,
      run: async () => runJobs(await fromGit(), format, process.execPath),
    })),
  ];
}
