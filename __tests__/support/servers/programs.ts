import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const SOFTWARE = {
  redis: { programs: ['redis-server', 'redis-cli'], debianPackage: 'redis-server' },
  memcached: { programs: ['memcached'], debianPackage: 'memcached' },
  postgres: { programs: ['postgres', 'initdb'], debianPackage: 'postgresql' },
};

export type Software = keyof typeof SOFTWARE;

/** Debian keeps PostgreSQL's programs off the PATH, in a folder for each version. */
const POSTGRES_VERSIONS = '/usr/lib/postgresql';

function find(program: string): string | undefined {
  const versions = existsSync(POSTGRES_VERSIONS) ? readdirSync(POSTGRES_VERSIONS) : [];
  return [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.reverse().map((version) => join(POSTGRES_VERSIONS, version, 'bin')),
  ]
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path));
}

/** The line that says how to install the software, or `undefined` if it is there. */
export function whatIsMissing(software: Software): string | undefined {
  const { programs, debianPackage } = SOFTWARE[software];
  const absent = programs.find((program) => !find(program));
  return absent && `${absent} is not installed: sudo apt-get install -y ${debianPackage}`;
}

export function locate(software: Software, program: string): string {
  const path = find(program);
  if (!path) throw new Error(whatIsMissing(software));
  return path;
}
