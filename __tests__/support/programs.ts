import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = join(__dirname, '../..');

const TSX = pathToFileURL(require.resolve('tsx')).href;

interface RunOptions {
  cwd?: string;
  /** Added to this process's own. */
  env?: Record<string, string>;
}

/** Runs Node to its end. Rejects if it fails, or if something keeps it alive. */
export const runNode = (args: string[], { cwd = ROOT, env }: RunOptions = {}) =>
  promisify(execFile)(process.execPath, args, {
    cwd,
    env: { ...process.env, FORCE_COLOR: '0', ...env },
    timeout: 50_000,
  });

/** Node's arguments for an ES module given as text. In `ROOT`, it imports the built package. */
export const moduleArgs = (source: string, ...args: string[]) => [
  '--input-type=module',
  '--eval',
  source,
  ...args,
];

/** Runs examples/<name>.ts against the built package. */
export const runExample = (name: string, args: string[] = [], options?: RunOptions) =>
  runNode(['--import', TSX, join(ROOT, 'examples', `${name}.ts`), ...args], options);
