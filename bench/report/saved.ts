// The last whole run of each suite is kept, so that one suite can be run again without the others.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import type { Section } from '../harness/suite';

export const MACHINE =
  `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ` +
  `${process.platform} ${process.arch}, Node ${process.versions.node}`;

const FOLDER = new URL('../.cache/results/', import.meta.url);
const fileOf = (suite: string): URL => new URL(`${suite}.json`, FOLDER);

export interface Run {
  sections: Section[];
  /** When it ended, in ISO form. */
  date: string;
  seconds: number;
}

export function save(suite: string, run: Run): void {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(fileOf(suite), JSON.stringify({ machine: MACHINE, ...run }, null, 2));
}

/** After a failure, so that older figures are not published as if they still held. */
export const discard = (suite: string): void => rmSync(fileOf(suite), { force: true });

/** Nothing, unless the suite has run whole on a machine like this one. */
export function loadSaved(suite: string): Run | undefined {
  if (!existsSync(fileOf(suite))) return undefined;
  const { machine, ...run } = JSON.parse(readFileSync(fileOf(suite), 'utf8'));
  return machine === MACHINE ? run : undefined;
}
