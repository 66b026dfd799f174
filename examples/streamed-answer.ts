// Two callers share one streamed answer as it arrives, and the next start replays it from disk.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoize, streamed } from 'memofold';
import { loadSnapshot, saveSnapshot } from 'memofold/node';

/** Stands for a model, which sends its answer a token at a time. */
async function* callModel(prompt: string): AsyncGenerator<string> {
  console.log(`  paying for "${prompt}"`);
  for (const token of ['Air', 'scatters', 'blue.']) {
    await sleep(100);
    yield token;
  }
}

const PROMPT = 'Why is the sky blue?';
const ask = memoize(streamed(callModel), { name: 'ask' });

async function listen(name: string): Promise<void> {
  for await (const token of ask(PROMPT)) console.log(`  ${name} reads ${token}`);
}

async function start(file: string, names: string[]): Promise<void> {
  await loadSnapshot(ask, file);
  await Promise.all(names.map(listen));
  await saveSnapshot(ask, file);
}

function startTwice(): void {
  const folder = mkdtempSync(join(tmpdir(), 'memofold-'));
  const command = [...process.execArgv, process.argv[1]!, join(folder, 'answers.json')];

  console.log('First start');
  spawnSync(process.execPath, [...command, 'Ada', 'Ben'], { stdio: 'inherit' });
  console.log('Second start');
  spawnSync(process.execPath, [...command, 'Cleo'], { stdio: 'inherit' });
  rmSync(folder, { recursive: true });
}

const [file, ...names] = process.argv.slice(2);
if (file) await start(file, names);
else startTwice();

// Output:
// First start
//   paying for "Why is the sky blue?"
//   Ada reads Air
//   Ben reads Air
//   Ada reads scatters
//   Ben reads scatters
//   Ada reads blue.
//   Ben reads blue.
// Second start
//   Cleo reads Air
//   Cleo reads scatters
//   Cleo reads blue.
