import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

interface Manifest {
  exports: Record<string, string | { import: { types: string } }>;
  dependencies: Record<string, string>;
  peerDependencies: Record<string, string>;
}

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as Manifest;

export interface EntryPoint {
  /** What a user imports. */
  specifier: string;
  /** Its declarations, from the package's root. */
  types: string;
  /** Whether it is promised to run without Node's modules. */
  runsAnywhere: boolean;
}

const ANYWHERE = ['.', './lite', './telemetry', './testing'];

export const entryPoints: EntryPoint[] = Object.entries(manifest.exports).flatMap(
  ([path, target]) =>
    typeof target === 'string'
      ? []
      : {
          specifier: `memofold${path.slice(1)}`,
          types: target.import.types,
          runsAnywhere: ANYWHERE.includes(path),
        },
);
