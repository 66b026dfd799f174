import { match, ok } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ROOT } from '../project';
import { execute, executeWith, type Check } from './check';
import { nodeOf } from './nodes';
import type { Workspace } from './workspace';

/** The tests that `npm test` skips where a runtime or a compiled package is missing. */
const TESTS = {
  'the store on node:sqlite, bun:sqlite and better-sqlite3': '__tests__/stores/drivers/sqlite/',
  'Keyv on @keyv/sqlite': '__tests__/stores/drivers/keyv.test.ts',
  'Keyv 6': '__tests__/stores/drivers/keyv6.test.ts',
  'the example that resumes': '__tests__/examples/resume-after-kill.test.ts',
};

/** The flags that make this Node use better-sqlite3, which was compiled for it. */
const WITHOUT_OWN = process.getBuiltinModule?.('node:sqlite') ? ['--no-experimental-sqlite'] : [];

/** Prints how often a function ran for two calls, and fails on any error of the store. */
const TWO_CALLS = `
let runs = 0;
const store = sqliteStore(':memory:', { timeout: 60_000 });
const count = memoize(async () => ++runs, { name: 'count', store, onError: 'throw' });
count().then(() => count()).then(() => console.log(runs));`;

const HEADS = {
  mjs: "import { memoize } from 'memofold'; import { sqliteStore } from 'memofold/stores/sqlite';",
  cjs: "const { memoize } = require('memofold'), { sqliteStore } = require('memofold/stores/sqlite');",
};

/** Its arguments are the folder of webpack, a program and the name of the bundle. */
const BUNDLE = `
const [webpack, entry, filename] = process.argv.slice(1);
const output = { path: process.cwd(), filename };
require(webpack)({ entry, output, target: 'node', mode: 'production' }, (error, stats) => {
  if (error || stats.hasErrors() || stats.hasWarnings()) throw error ?? stats.toString('errors-warnings');
});`;

export function sqliteChecks(workspace: Workspace): Check[] {
  const { tarball, tool, addon, fromTarball, withBetterSqlite, withNewestPeers } = workspace;

  /** Bundles without a warning, in a project that lacks better-sqlite3, and caches on each binding. */
  async function runBundled(extension: keyof typeof HEADS): Promise<void> {
    const [project, entry] = [await fromTarball(), `./two-calls.${extension}`];
    const bundle = `bundled-${extension}.cjs`;
    writeFileSync(join(project, entry), HEADS[extension] + TWO_CALLS);
    await execute(project, process.execPath, '-e', BUNDLE, await tool('webpack'), entry, bundle);
    const variables = { NODE_PATH: await addon('') };
    const commands = [
      [await tool('.bin/bun'), '--no-install'],
      [nodeOf(24)],
      [process.execPath, ...WITHOUT_OWN],
    ];
    for (const [program, ...args] of commands) {
      match(await executeWith(variables, project, program!, ...args, bundle), /^1\n$/);
    }
  }

  async function runTests(path: string): Promise<string> {
    // Packing builds the package, which the example imports.
    await tarball();
    const variables = {
      MEMOFOLD_TOOLS: [await tool(''), await addon('')].join(delimiter),
      MEMOFOLD_NODE_22: nodeOf(22),
      MEMOFOLD_NODE_24: nodeOf(24),
    };
    const jest = [join(ROOT, 'node_modules/jest/bin/jest.js'), '--json', '--maxWorkers=100%', path];
    const report = JSON.parse(await executeWith(variables, ROOT, process.execPath, ...jest)) as {
      numPassedTests: number;
      numPendingTests: number;
    };
    ok(report.numPassedTests > 0, 'No test ran.');
    return `${report.numPassedTests} tests passed, ${report.numPendingTests} skipped`;
  }

  return [
    ...Object.entries(TESTS).map(([title, path]) => ({
      title: `sqlite: ${title}`,
      run: () => runTests(path),
    })),
    ...['esm', 'cjs'].map((format) => ({
      title: `sqlite: the installed package finds better-sqlite3, as ${format}`,
      async run() {
        const args = [...WITHOUT_OWN, `${format}/main.js`];
        match(await execute(await withBetterSqlite(), process.execPath, ...args), /^\d+ jobs done/);
      },
    })),
    ...(['mjs', 'cjs'] as const).map((extension) => ({
      title: `sqlite: webpack bundles the store, from .${extension}`,
      run: () => runBundled(extension),
    })),
    {
      title: 'sqlite: the package installs beside Keyv 6, and runs on better-sqlite3 13',
      async run() {
        const args = ['--no-experimental-sqlite', 'esm/main.js'];
        match(await execute(await withNewestPeers(), nodeOf(24), ...args), /^\d+ jobs done/);
      },
    },
  ];
}
