import { readCommandLine } from './command-line';
import { progress } from './harness/progress';
import type { Settings } from './harness/settings';
import { LITE, SUBJECT, type Section, type Suite } from './harness/suite';
import { publish } from './report/publish';
import { loadSaved, MACHINE, save } from './report/saved';
import { renderTables } from './report/tables';
import { suites } from './suites';

const command = readCommandLine();
const libraries = command.libraries?.map((name) => (name === 'lite' ? LITE : name));
const isOurs = (name: string): boolean => name === SUBJECT || name === LITE;

const failures: string[] = [];
const known = { workload: new Set<string>(), library: new Set([SUBJECT, LITE]) };

const settings: Settings = {
  quick: command.quick,
  traces: command.traces,
  wantsWorkload(id) {
    known.workload.add(id);
    return command.workloads?.includes(id) ?? true;
  },
  wantsLibrary(name) {
    known.library.add(name);
    return !libraries || libraries.includes(name) || (isOurs(name) && !libraries.some(isOurs));
  },
  fail: (what, error) => failures.push(`${what}: ${(error as Error).message}`),
};

async function measure(suite: Suite): Promise<Section[]> {
  const failedBefore = failures.length;
  const sections = await suite.run(settings).catch((error) => {
    settings.fail(suite.name, error);
    return [];
  });
  progress('');
  if (command.isWhole && failures.length === failedBefore) save(suite.name, sections);
  return sections;
}

function recall({ name }: Suite): Section[] {
  const sections = loadSaved(name);
  if (!sections) failures.push(`${name}: it has had no whole run on this machine. Run it first.`);
  return sections ?? [];
}

console.log(`Measured on ${MACHINE}.`);
for (const suite of command.suites) {
  const start = performance.now();
  const sections = command.saved ? recall(suite) : await measure(suite);
  const tables = [...renderTables(sections, 'console').values()];
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  if (tables.length > 0) console.log(`\n## ${suite.name} (${seconds} s)\n\n${tables.join('\n\n')}`);
}

for (const [kind, asked] of [
  ['workload', command.workloads],
  ['library', libraries],
] as const) {
  for (const name of asked?.filter((name) => !known[kind].has(name)) ?? []) {
    failures.push(`There is no ${kind} "${name}" among ${[...known[kind]].join(', ')}.`);
  }
}

if (command.publish && failures.length === 0) {
  const sections = suites.flatMap(recall);
  if (failures.length === 0) await publish(sections);
}
for (const failure of new Set(failures)) console.error(`Failed: ${failure}`);
if (failures.length > 0) process.exitCode = 1;
