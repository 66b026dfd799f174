import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const PROGRAM = process.platform === 'win32' ? 'node.exe' : 'node';

/** A Node of that major version: the program that MEMOFOLD_NODE_<major> names, or one on the PATH. */
export function nodeOf(major: number): string {
  const setting = `MEMOFOLD_NODE_${major}`;
  const given = process.env[setting];
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, PROGRAM));
  const found = (given ? [given] : [process.execPath, ...onPath]).find(
    (path) => existsSync(path) && String(execFileSync(path, ['-v'])).startsWith(`v${major}.`),
  );
  if (found) return found;
  throw new Error(`Node ${major} is missing. Put it on the PATH, or its program in ${setting}.`);
}
