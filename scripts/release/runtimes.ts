import { match } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryPoints } from '../project';
import { execute, type Check } from './check';
import { nodeOf } from './nodes';
import { runOnWorkerd } from './workerd';
import type { Workspace } from './workspace';

interface Runtime {
  name: string;
  find(tool: Workspace['tool']): string | Promise<string>;
  args: string[];
}

const RUNTIMES: Runtime[] = [
  ...[20, 22, 24].map((major) => ({ name: `Node ${major}`, find: () => nodeOf(major), args: [] })),
  { name: 'Bun', find: (tool) => tool('.bin/bun'), args: ['--no-install'] },
  {
    name: 'Deno',
    find: (tool) => tool('.bin/deno'),
    args: ['run', '--allow-all', '--cached-only'],
  },
];

const WORKERS = [
  { hasNodeModules: false, date: '2025-09-01' },
  { hasNodeModules: true, date: '2025-09-01' },
  // The first on which one request may wait for another's promise. It has no weak references.
  { hasNodeModules: true, date: '2024-10-14' },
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
    ...RUNTIMES.flatMap(({ name, find, args }) =>
      formats.map((format) => ({
        title: `run: ${name}, by ${format}`,
        run: async () => runJobs(await fromTarball(), format, await find(tool), args),
      })),
    ),
    ...WORKERS.map(({ hasNodeModules, date }) => ({
      title: `run: workerd of ${date}, ${hasNodeModules ? 'with' : 'without'} nodejs_compat`,
      run: async () =>
        runOnWorkerd(await fromTarball(), await tool('.bin/workerd'), hasNodeModules, date),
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
