// The last whole run of each suite is kept, so that one suite can be run again without the others.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import type { Section } from '../harness/suite';

export const MACHINE =
  `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ` +
  `${process.platform} ${process.arch}, Node ${process.versions.node}`;

const FOLDER = new URL('../.cache/results/', import.meta.url);
const fileOf = (suite: string): URL => new URL(`${suite}.json`, FOLDER);

export function save(suite: string, sections: Section[]): void {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(fileOf(suite), JSON.stringify({ machine: MACHINE, sections }, null, 2));
}

/** Nothing, unless the suite has run whole on a machine like this one. */
export function loadSaved(suite: string): Section[] | undefined {
  if (!existsSync(fileOf(suite))) return undefined;
  const { machine, sections } = JSON.parse(readFileSync(fileOf(suite), 'utf8'));
  return machine === MACHINE ? sections : undefined;
}
