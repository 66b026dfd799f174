// Which copy of the package is measured. The programs in bench/.cache import it by its name.
import { execFileSync, execSync } from 'node:child_process';
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/project';

const CACHE = join(ROOT, 'bench/.cache');

function link(target: string): void {
  const path = join(CACHE, 'node_modules/memofold');
  mkdirSync(join(CACHE, 'node_modules'), { recursive: true });
  if (lstatSync(path, { throwIfNoEntry: false })) unlinkSync(path);
  symlinkSync(target, path, 'junction');
}

/** Measures this checkout's build. Returns a folder from which the package can be bundled. */
export function useBuild(): string {
  link(ROOT);
  return ROOT;
}

/** The same for the files of the tarball. They lie in the checkout, to find its database clients. */
export function useTarball(): string {
  const cwd = join(CACHE, 'packed');
  const unpacked = join(cwd, 'node_modules/memofold');
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(join(cwd, 'node_modules'), { recursive: true });
  execSync('npm pack --ignore-scripts --silent --pack-destination bench/.cache/packed', {
    cwd: ROOT,
  });
  const tarball = readdirSync(cwd).find((name) => name.endsWith('.tgz'))!;
  execFileSync('tar', ['-xzf', tarball], { cwd });
  renameSync(join(cwd, 'package'), unpacked);
  // A bundler would otherwise follow the `paths` of bench/tsconfig.json to the source.
  writeFileSync(join(cwd, 'tsconfig.json'), '{}');
  link(unpacked);
  return cwd;
}
