import { existsSync, readFileSync } from 'node:fs';
import { SourceMap, type SourceMapping } from 'node:module';
import { join } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { build, type BuildOptions } from 'esbuild';
import { rollup } from 'rollup';

export interface Bundle {
  code: string;
  /** The bytes that each source left in the bundle, by its path in lib or its package's name. */
  parts: Map<string, number>;
}

/** A path of a source map, as a path in lib or a package's name. */
function sourceName(path: string): string | undefined {
  if (path.endsWith('<stdin>')) return undefined;
  const inPackage = path.replace(/^.*node_modules\/memofold\//, '');
  return /.*node_modules\/([^/]+)/.exec(inPackage)?.[1] ?? inPackage;
}

function partsOf(code: string, mapText: string): Map<string, number> {
  const map = new SourceMap(JSON.parse(mapText));
  const names = new Map(map.payload.sources.map((path) => [path, sourceName(path)]));
  const parts = new Map<string, number>();
  for (const [line, text] of code.split('\n').entries()) {
    for (let column = 0; column < text.length; column++) {
      const source = names.get((map.findEntry(line, column) as SourceMapping).originalSource);
      if (source) parts.set(source, (parts.get(source) ?? 0) + 1);
    }
  }
  return parts;
}

/** Bundles a module as a user's production build would, by default for a browser. */
export async function bundle(
  folder: string,
  source: string,
  options?: BuildOptions,
): Promise<Bundle> {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: folder },
    absWorkingDir: folder,
    platform: 'browser',
    format: 'esm',
    target: 'es2022',
    bundle: true,
    minify: true,
    logLevel: 'silent',
    ...options,
    outfile: 'bundle.js',
    sourcemap: 'external',
    sourcesContent: false,
    write: false,
  });
  const textOf = (ending: string): string =>
    outputFiles.find(({ path }) => path.endsWith(ending))!.text;
  const code = textOf('.js');
  return { code, parts: partsOf(code, textOf('.map')) };
}

/** The sources that leave any code when Rollup bundles a module. */
export async function keptByRollup(folder: string, source: string): Promise<string[]> {
  const input = join(folder, '<stdin>');
  const stdin = {
    name: 'stdin',
    resolveId: (id: string) => (id === input ? id : null),
    load: (id: string) => (id === input ? source : null),
  };
  // Unlike esbuild, Rollup does not look for the source maps of its input.
  const withMaps = {
    name: 'with-maps',
    load: (id: string) =>
      existsSync(`${id}.map`)
        ? { code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') }
        : null,
  };
  const built = await rollup({ input, plugins: [stdin, withMaps, nodeResolve()] });
  const [{ code, map }] = (await built.generate({ dir: folder, sourcemap: true })).output;
  return [...partsOf(code, map!.toString()).keys()];
}
