// A job of slow, paid calls is killed halfway. Its second run pays only for what is left.
// It needs Node 22.13 or later, or `npm install --no-save better-sqlite3@12`.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoize } from 'memofold';
import { sqliteStore } from 'memofold/stores/sqlite';

const WORDS = ['alpha', 'beta', 'gamma', 'delta', 'epsilon', 'zeta'];

async function job(file: string, fatalWord?: string): Promise<void> {
  async function callModel(word: string): Promise<string> {
    console.log(`  paying for ${word}`);
    await sleep(50);
    if (word === fatalWord) process.kill(process.pid, 'SIGKILL');
    return word.toUpperCase();
  }

  // The call that was under way at the kill holds up its successor for `leaseTtl`.
  const store = sqliteStore(file, { leaseTtl: 1_000, timeout: 10_000 });
  const ask = memoize(callModel, { name: 'ask', store, onError: 'throw' });

  const answers: string[] = [];
  for (const word of WORDS) answers.push(await ask(word));
  console.log(`  done: ${answers.join(' ')}`);
}

function runTwice(): void {
  const folder = mkdtempSync(join(tmpdir(), 'memofold-'));
  const command = [...process.execArgv, process.argv[1]!, join(folder, 'cache.db')];

  console.log('First run');
  const first = spawnSync(process.execPath, [...command, 'delta'], { stdio: 'inherit' });
  if (first.signal) console.log(`  ended by ${first.signal}`);

  console.log('Second run');
  process.exitCode = spawnSync(process.execPath, command, { stdio: 'inherit' }).status ?? 1;
  rmSync(folder, { recursive: true });
}

const [file, fatalWord] = process.argv.slice(2);
if (file) await job(file, fatalWord);
else runTwice();

// Output:
// First run
//   paying for alpha
//   paying for beta
//   paying for gamma
//   paying for delta
//   ended by SIGKILL
// Second run
//   paying for delta
//   paying for epsilon
//   paying for zeta
//   done: ALPHA BETA GAMMA DELTA EPSILON ZETA
