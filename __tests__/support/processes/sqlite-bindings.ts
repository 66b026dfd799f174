import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Runtime } from '.';

/**
 * The `node_modules` folders in which the release checks have installed other runtimes, and the
 * packages that compile. Where this is set, nothing is skipped.
 */
const TOOLS = process.env.MEMOFOLD_TOOLS?.split(delimiter);

const firstIn = (folders: string[], path: string) =>
  folders.map((folder) => join(folder, path)).find((file) => existsSync(file));

/** A file or a package among those tools. */
export const tool = (path: string) => firstIn(TOOLS ?? [], path);

export interface Binding {
  title: string;
  name: 'node:sqlite' | 'bun:sqlite' | 'better-sqlite3';
  /** Absent if this machine has none with that binding. */
  runtime: Runtime | undefined;
}

const runtimeOf = (program: string | undefined, ...args: string[]): Runtime | undefined =>
  program
    ? { command: [program, ...args], env: { NODE_PATH: TOOLS?.join(delimiter) ?? '' } }
    : undefined;

export const hasOwnSqlite = process.getBuiltinModule?.('node:sqlite') !== undefined;

const QUIET = '--disable-warning=ExperimentalWarning';
const bun = tool('.bin/bun') ?? firstIn(process.env.PATH?.split(delimiter) ?? [], 'bun');

const onNode = (title: string, program: string | undefined): Binding => ({
  title: `node:sqlite on ${title}`,
  name: 'node:sqlite',
  runtime: runtimeOf(program, QUIET),
});

export const BINDINGS: Binding[] = [
  ...(TOOLS
    ? [22, 24].map((major) => onNode(`Node ${major}`, process.env[`MEMOFOLD_NODE_${major}`]))
    : [onNode('Node 22.13 or later', hasOwnSqlite ? process.execPath : undefined)]),
  { title: 'bun:sqlite', name: 'bun:sqlite', runtime: runtimeOf(bun, '--no-install') },
  {
    title: 'better-sqlite3',
    name: 'better-sqlite3',
    // It was compiled for this Node, whose own SQLite would be preferred.
    runtime: runtimeOf(
      tool('better-sqlite3') && process.execPath,
      ...(hasOwnSqlite ? ['--no-experimental-sqlite'] : []),
    ),
  },
];

/** `describe`, for tests that need one of those tools. Without it they are skipped, and say so. */
export function describeIfInstalled(found: unknown, title: string, body: () => void): void {
  if (found) return describe(title, body);
  if (TOOLS) return test(title, () => Promise.reject(new Error('MEMOFOLD_TOOLS lacks it.')));
  process.stderr.write(`Skipping "${title}". To run it: npm run check:release -- sqlite\n`);
  describe.skip(title, body);
}

export function describeOnEachBinding(
  subject: string,
  body: (runtime: Runtime, name: Binding['name']) => void,
): void {
  for (const { title, name, runtime } of BINDINGS) {
    describeIfInstalled(runtime, `${subject}, with ${title}`, () => body(runtime!, name));
  }
}
