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
import { startWorker } from '../harness/worker';
import type { Contender } from './contenders';
import type { Methods } from './worker';

/** Each peer, with the most that memofold's time may be over its own, if there is a target. */
const WORKLOADS = [
  { operation: 'hit', calls: 100, peers: { 'prepared statement': 3, keyv: 1 } },
  { operation: 'miss', calls: 20, peers: { 'prepared statement': undefined, keyv: undefined } },
] as const;

/** Batches that are not counted. */
const WARM_UP = 100;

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
      for (let batch = 0; batch < WARM_UP + (settings.quick ? 50 : 300); batch++) {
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

/** The time to open and to hit, in files of two sizes. The system has both in its cache. */
async function measureSizes(folder: string, { quick }: Settings): Promise<Section> {
  progress('sqlite: sizes');
  const sizes = quick ? [10_000, 100_000] : [100_000, 1_000_000];
  const files = sizes.map((size) => ({
    size,
    path: join(folder, `${size}.db`),
    worker: startWorker<Methods>('sqlite'),
    opens: [] as number[],
    hits: [] as number[],
  }));
  try {
    for (const { worker, path, size } of files) await worker.call('fill', path, size);
    for (let round = 0; round < 51; round++) {
      for (const { worker, path, opens } of files) opens.push(await worker.call('open', path));
    }
    for (let batch = 0; batch < WARM_UP + 300; batch++) {
      for (const { worker, hits } of files) hits.push(await worker.call('hit', 100));
    }
  } finally {
    for (const { worker } of files) worker.stop();
  }
  const opens = files.map(({ opens }) => median(opens));
  const hits = files.map(({ hits }) => quantile(hits.slice(WARM_UP), 0.25));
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
