// Every contender has a process and a file of its own. They take turns at short batches, so that a
// busy moment slows them all alike.
import { execSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { progress } from '../harness/progress';
import type { Settings } from '../harness/settings';
import { median, quantile } from '../harness/statistics';
import { SUBJECT, type Comparison, type Section, type Suite } from '../harness/suite';
import { startWorker, withWorker } from '../harness/worker';
import type { Contender } from './contenders';
import type { Methods } from './worker';

/** Each peer, with the most that memofold's time may be over its own, if there is a target. */
const WORKLOADS = [
  { operation: 'hit', calls: 500, peers: { 'prepared statement': 3, keyv: 1 } },
  { operation: 'miss', calls: 100, peers: { 'prepared statement': undefined, keyv: undefined } },
] as const;

const WARM_UP = 20;

function installPeers(): void {
  const cwd = fileURLToPath(new URL('.', import.meta.url));
  if (existsSync(join(cwd, 'node_modules/@keyv/sqlite'))) return;
  progress('sqlite: installing the peers, which can take minutes to compile');
  execSync('npm install --include=dev --no-package-lock --no-audit --no-fund', { cwd });
}

async function compare(folder: string, settings: Settings): Promise<Comparison[]> {
  const comparisons: Comparison[] = [];
  for (const { operation, calls, peers } of WORKLOADS) {
    const id = `sqlite-${operation}`;
    if (!settings.wantsWorkload(id)) continue;
    progress(`sqlite: ${operation}`);
    const rivals = Object.entries(peers).filter(([name]) => settings.wantsLibrary(name));
    const names = [SUBJECT, ...rivals.map(([name]) => name)] as Contender[];
    const workers = names.map(() => startWorker<Methods>('sqlite'));
    const times = names.map((): number[] => []);
    try {
      for (const [at, worker] of workers.entries()) {
        await worker.call('setUp', names[at]!, join(folder, `${id}-${at}.db`));
      }
      for (let batch = 0; batch < WARM_UP + (settings.quick ? 20 : 80); batch++) {
        for (const [at, worker] of workers.entries()) {
          times[at]!.push(await worker.call(operation, calls));
        }
      }
      const [ours, ...theirs] = times.map((own) => quantile(own.slice(WARM_UP), 0.25));
      for (const [at, [peer, target]] of rivals.entries()) {
        const figures = { [SUBJECT]: ours!, [peer]: theirs[at]! };
        comparisons.push({ id, title: `SQLite ${operation}`, unit: 'ns', target, figures });
      }
    } catch (error) {
      settings.fail(id, error);
    } finally {
      workers.forEach((worker) => worker.stop());
    }
  }
  return comparisons;
}

/** The time to open and to hit, in one file as it grows. The system has the file in its cache. */
async function measureSizes(folder: string, { quick }: Settings): Promise<Section> {
  const sizes = quick ? [10_000, 100_000] : [100_000, 1_000_000];
  const path = join(folder, 'growing.db');
  const [opens, hits]: [number[], number[]] = [[], []];
  for (const [at, size] of sizes.entries()) {
    progress(`sqlite: ${size} entries`);
    await withWorker<Methods, void>('sqlite', (worker) =>
      worker.call('fill', path, sizes[at - 1] ?? 0, size),
    );
    await withWorker<Methods, void>('sqlite', async (worker) => {
      const [opening, hitting]: [number[], number[]] = [[], []];
      while (opening.length < 21) opening.push(await worker.call('open', path, size));
      while (hitting.length < 60) hitting.push(await worker.call('hit', 500));
      opens.push(median(opening));
      hits.push(quantile(hitting.slice(WARM_UP), 0.25));
    });
  }
  return {
    name: 'sqlite-sizes',
    consoleOnly: true,
    header: ['SQLite, ns', ...sizes.map((size) => `${size.toLocaleString('en')} entries`)],
    growth: [
      { title: 'open, and a first hit', figures: opens },
      { title: 'hit', figures: hits },
    ],
  };
}

export const suite: Suite = {
  name: 'sqlite',
  needs: 'a C++ compiler, for the peers that it installs',
  async run(settings) {
    installPeers();
    const folder = mkdtempSync(join(tmpdir(), 'memofold-bench-'));
    try {
      const sections: Section[] = [
        { name: 'stores', comparisons: await compare(folder, settings) },
      ];
      if (settings.wantsWorkload('sqlite-sizes'))
        sections.push(await measureSizes(folder, settings));
      return sections;
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  },
};
