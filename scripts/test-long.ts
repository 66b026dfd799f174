// Runs the property tests on many more cases, from a random seed. Arguments go to Jest.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './project';

// MEMOFOLD_RUNS multiplies each test's own number of cases.
const { MEMOFOLD_RUNS = '20', MEMOFOLD_SEED = String(randomInt(2 ** 31)) } = process.env;
const DAY = 86_400_000;

const files = readdirSync(join(ROOT, '__tests__'), { recursive: true, encoding: 'utf8' })
  .map((path) => join(ROOT, '__tests__', path))
  .filter((path) => path.endsWith('.test.ts'))
  .filter((path) => /fast-check|MEMOFOLD_RUNS/.test(readFileSync(path, 'utf8')));
if (files.length === 0) throw new Error('No property tests were found.');

const command = `MEMOFOLD_RUNS=${MEMOFOLD_RUNS} MEMOFOLD_SEED=${MEMOFOLD_SEED} npm run test:long`;
console.log(command);

const jest = join(ROOT, 'node_modules/jest/bin/jest.js');
const { status } = spawnSync(
  process.execPath,
  [jest, `--testTimeout=${DAY}`, ...process.argv.slice(2), '--runTestsByPath', ...files],
  { cwd: ROOT, stdio: 'inherit', env: { ...process.env, MEMOFOLD_RUNS, MEMOFOLD_SEED } },
);

console.log(`To repeat this run: ${command}`);
process.exitCode = status ?? 1;
