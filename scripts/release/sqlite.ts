import { match, ok } from 'node:assert';
import { delimiter, join } from 'node:path';
import { ROOT } from '../project';
import { execute, executeWith, type Check } from './check';
import type { Workspace } from './workspace';

/** The tests that `npm test` skips where a runtime or a compiled package is missing. */
const TESTS = {
  'the store on node:sqlite, bun:sqlite and better-sqlite3': '__tests__/stores/drivers/sqlite/',
  'Keyv on @keyv/sqlite': '__tests__/stores/drivers/keyv.test.ts',
  'the example that resumes': '__tests__/examples/resume-after-kill.test.ts',
};

export function sqliteChecks({ tarball, tool, addon, withBetterSqlite }: Workspace): Check[] {
  async function runTests(path: string): Promise<string> {
    // Packing builds the package, which the example imports.
    await tarball();
    const variables = { MEMOFOLD_TOOLS: [await tool(''), await addon('')].join(delimiter) };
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
        const hasOwn = process.getBuiltinModule?.('node:sqlite') !== undefined;
        const args = [...(hasOwn ? ['--no-experimental-sqlite'] : []), `${format}/main.js`];
        match(await execute(await withBetterSqlite(), process.execPath, ...args), /^\d+ jobs done/);
      },
    })),
  ];
}
