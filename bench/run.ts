import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { measureGeneratedTraces, measureTraceFiles } from './eviction/suite';
import { progress } from './harness/progress';
import type { Settings } from './harness/settings';
import { measureBytes, measureSteadyMemory } from './memory/suite';
import { drawChart } from './report/chart';
import { publish } from './report/publish';
import type { Results } from './report/results';
import { renderBlocks } from './report/tables';
import { measureScaling } from './scaling/suite';
import { measureSpeed } from './speed/suite';
import { workloads } from './speed/workloads';
import { measureBatchReads } from './stores/batches';
import { measureStoreHits } from './stores/hits';

const SUITES = ['speed', 'memory', 'scaling', 'eviction', 'stores'];

const USAGE = `Usage: npm run bench -- [suite ...] [options]

Suites: ${SUITES.join(', ')}.
If none is named, all run but stores, which needs Redis, memcached and PostgreSQL installed.

  -w, --workload a,b  only these rows; those of speed are
                      ${workloads.map(({ id }) => id).join(', ')}
  -l, --library a,b   only these peers, beside memofold
  -q, --quick         one short round
  -t, --trace file    replay a file with one key on each line; file:300,1200 sets the capacities
      --publish       rewrite the figures and the chart of docs/performance.md
  -h, --help

Each run leaves results.json and chart.svg in bench/.cache.`;

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

const OPTIONS = {
  workload: { type: 'string', short: 'w' },
  library: { type: 'string', short: 'l' },
  quick: { type: 'boolean', short: 'q' },
  trace: { type: 'string', short: 't', multiple: true },
  publish: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

const { values, positionals } = (() => {
  try {
    return parseArgs({ options: OPTIONS, allowPositionals: true });
  } catch (error) {
    return refuse((error as Error).message);
  }
})();
if (values.help) {
  console.log(USAGE);
  process.exit();
}

const libraries = new Set(workloads.flatMap(({ contenders }) => Object.keys(contenders)));
const wantedLibraries = values.library?.split(',');
for (const name of positionals) if (!SUITES.includes(name)) refuse(`There is no suite "${name}".`);
for (const name of wantedLibraries ?? []) {
  if (!libraries.has(name)) refuse(`"${name}" is not one of ${[...libraries].join(', ')}.`);
}
if (values.publish && (values.quick || values.workload || values.library)) {
  refuse('--publish takes whole suites: leave out --quick, --workload and --library.');
}

const runs = (suite: string): boolean =>
  positionals.length === 0 ? suite !== 'stores' : positionals.includes(suite);
const unmatchedWorkloads = new Set(values.workload?.split(','));
const failures = new Set<string>();
const settings: Settings = {
  quick: values.quick ?? false,
  traces: values.trace ?? [],
  wantsWorkload(id) {
    unmatchedWorkloads.delete(id);
    return values.workload?.split(',').includes(id) ?? true;
  },
  wantsLibrary: (name) => name === 'memofold' || (wantedLibraries?.includes(name) ?? true),
  fail: (what, error) => failures.add(`${what}: ${(error as Error).message}`),
};

const cpu = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`;
const results: Results = {
  machine: `${cpu}, ${process.platform} ${process.arch}, Node ${process.versions.node}`,
  versions: JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'))
    .devDependencies,
  comparisons: runs('speed')
    ? [...(await measureSpeed(settings)), ...(await measureBytes(settings))]
    : [],
  steadyMemory: runs('memory') ? await measureSteadyMemory(settings) : [],
  scaling: runs('scaling') ? await measureScaling(settings) : [],
  traceFiles: runs('eviction') ? await measureTraceFiles(settings) : [],
  generatedTraces: runs('eviction') ? await measureGeneratedTraces(settings) : [],
  storeHits: runs('stores') ? await measureStoreHits(settings) : [],
  batchReads: runs('stores') ? await measureBatchReads(settings) : [],
};
progress('');

const { losses, ...blocks } = renderBlocks(results);
console.log(Object.values(blocks).filter(Boolean).join('\n\n'));
if (losses?.startsWith('-')) console.log(`\nWhere a peer wins:\n${losses}`);

const output = new URL('.cache/', import.meta.url);
mkdirSync(output, { recursive: true });
writeFileSync(new URL('results.json', output), JSON.stringify(results, null, 2));
writeFileSync(new URL('chart.svg', output), drawChart(results.comparisons));

for (const id of unmatchedWorkloads) failures.add(`${id}: these suites have no such workload.`);
for (const failure of failures) console.error(`Failed: ${failure}`);
if (failures.size > 0) process.exitCode = 1;
else if (values.publish) await publish(results);
