// Checks the package as its users get it: installed outside the checkout, on every runtime.
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { browserChecks } from './browser';
import { contentChecks } from './contents';
import { packageChecks } from './package';
import { runtimeChecks } from './runtimes';
import { sqliteChecks } from './sqlite';
import { startChecks } from './start';
import { typeChecks } from './types';
import { workspaceIn } from './workspace';

const { values: options, positionals: words } = parseArgs({
  allowPositionals: true,
  options: {
    // A folder in which the runtimes and compilers stay for the next run.
    tools: { type: 'string' },
    // A file that takes the two counts.
    tally: { type: 'string' },
  },
});

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'memofold-release-')));
const workspace = workspaceIn(folder, options.tools && resolve(options.tools));
const checks = [
  packageChecks,
  contentChecks,
  typeChecks,
  browserChecks,
  runtimeChecks,
  startChecks,
  sqliteChecks,
]
  .flatMap((group) => group(workspace))
  .filter(({ title }) => words.length === 0 || words.some((word) => title.includes(word)));
if (checks.length === 0) throw new Error(`No check has ${words.join(' or ')} in its title.`);

let failed = 0;
for (const { title, run } of checks) {
  try {
    const note = await run();
    console.log(`ok    ${title}${note ? `: ${note}` : ''}`);
  } catch (error) {
    failed++;
    console.log(`FAIL  ${title}\n${(error as Error).message.trim().replace(/^/gm, '      ')}`);
  }
}

if (failed > 0) console.log(`The projects that were checked are left in ${folder}`);
else rmSync(folder, { recursive: true });

const passed = checks.length - failed;
if (options.tally) writeFileSync(options.tally, `${passed} ${failed}\n`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
