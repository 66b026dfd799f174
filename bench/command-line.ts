import { parseArgs } from 'node:util';
import type { Suite } from './harness/suite';
import { suites } from './suites';

const needs = suites.flatMap(({ name, needs }) => (needs ? `\n  ${name} needs ${needs}.` : []));

const USAGE = `Usage: npm run bench -- [suite ...] [options]

Suites: ${suites.map(({ name }) => name).join(', ')}.
If none is named, all run that need nothing installed.${needs.join('')}

  -w, --workload a,b  only these workloads
  -l, --library a,b   only these libraries; with neither memofold nor lite among them, both run too
  -q, --quick         one short round
  -t, --trace file    replay a file with one key on each line; file:300,1200 sets the capacities
      --all           run every suite
      --packed        measure the files that npm pack gives, in place of the build
      --publish       rewrite the figures of README.md and docs/performance.md, and the chart.
                      Every suite runs, or those named; the others give their last whole run
      --saved         measure nothing, and report the last whole run of each suite
  -h, --help`;

const OPTIONS = {
  workload: { type: 'string', short: 'w' },
  library: { type: 'string', short: 'l' },
  quick: { type: 'boolean', short: 'q', default: false },
  trace: { type: 'string', short: 't', multiple: true },
  all: { type: 'boolean' },
  packed: { type: 'boolean', default: false },
  publish: { type: 'boolean', default: false },
  saved: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h' },
} as const;

export interface Command {
  suites: Suite[];
  workloads: string[] | undefined;
  libraries: string[] | undefined;
  traces: string[];
  quick: boolean;
  /** Whether each suite runs in full. Only such a run is saved or published. */
  isWhole: boolean;
  packed: boolean;
  publish: boolean;
  saved: boolean;
}

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

export function readCommandLine(): Command {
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
  const { quick, packed, publish, saved } = values;
  for (const word of positionals) {
    if (!suites.some(({ name }) => name === word)) refuse(`There is no suite "${word}".`);
  }
  const isWhole = !quick && values.workload === undefined && values.library === undefined;
  if ((publish || saved) && !isWhole) {
    refuse('--publish and --saved take whole suites: leave out --quick, --workload and --library.');
  }
  return {
    suites: suites.filter(({ name, needs }) =>
      positionals.length > 0
        ? positionals.includes(name)
        : !needs || values.all || publish || saved,
    ),
    workloads: values.workload?.split(','),
    libraries: values.library?.split(','),
    traces: values.trace ?? [],
    quick,
    isWhole,
    packed,
    publish,
    saved,
  };
}
