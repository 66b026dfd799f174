import { readCommandLine } from './command-line';
import { progress } from './harness/progress';
import type { Settings } from './harness/settings';
import { useBuild, useTarball } from './harness/subject';
import { LITE, SUBJECT, type Section, type Suite } from './harness/suite';
import { publish } from './report/publish';
import { discard, loadSaved, MACHINE, save, type Run } from './report/saved';
import { renderTables, renderTargets } from './report/tables';
import { suites } from './suites';

const command = readCommandLine();
const libraries = command.libraries?.map((name) => (name === 'lite' ? LITE : name));
const isOurs = (name: string): boolean => name === SUBJECT || name === LITE;

const failures: string[] = [];
const known = { workload: new Set<string>(), library: new Set([SUBJECT, LITE]) };

const settings: Settings = {
  quick: command.quick,
  project: command.packed && !command.saved ? useTarball() : useBuild(),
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

async function measure(suite: Suite): Promise<Run> {
  const [failedBefore, start] = [failures.length, performance.now()];
  const sections = await suite.run(settings).catch((error) => {
    settings.fail(suite.name, error);
    return [];
  });
  progress('');
  const seconds = Math.round((performance.now() - start) / 1000);
  const run = { sections, date: new Date().toISOString(), seconds };
  if (command.isWhole && failures.length === failedBefore) save(suite.name, run);
  else if (command.isWhole) discard(suite.name);
  return run;
}

console.log(`Measured on ${MACHINE}.`);
const reported: Section[] = [];
for (const suite of command.suites) {
  const run = command.saved ? loadSaved(suite.name) : await measure(suite);
  if (!run) {
    console.log(`\n## ${suite.name} has had no whole run on this machine`);
    continue;
  }
  reported.push(...run.sections);
  const tables = [...renderTables(run.sections, 'console').values()];
  const heading = `${suite.name} (${run.seconds} s${command.saved ? `, ${run.date}` : ''})`;
  if (tables.length > 0) console.log(`\n## ${heading}\n\n${tables.join('\n\n')}`);
}
const targets = command.suites.length > 1 && renderTargets(reported);
if (targets) console.log(`\n## Every target\n\n${targets}`);

for (const [kind, asked] of [
  ['workload', command.workloads],
  ['library', libraries],
] as const) {
  for (const name of asked?.filter((name) => !known[kind].has(name)) ?? []) {
    failures.push(`There is no ${kind} "${name}" among ${[...known[kind]].join(', ')}.`);
  }
}

if (command.publish) {
  const runs = new Map(suites.map(({ name }) => [name, loadSaved(name)?.sections]));
  await publish(runs).then(
    (summary) => console.log(`\n${summary}`),
    (error) => settings.fail('publishing', error),
  );
}
for (const failure of new Set(failures)) console.error(`Failed: ${failure}`);
if (failures.length > 0) process.exitCode = 1;
