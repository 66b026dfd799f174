import { readFileSync } from 'node:fs';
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

/** Tells the source of each line of a file. The build merges modules, and heads each with its path. */
function sourceFinder(folder: string, path: string): (line: number) => string | undefined {
  if (path === '<stdin>') return () => undefined;
  if (!/^(node_modules\/memofold\/)?dist\//.test(path)) {
    return () => /.*node_modules\/([^/]+)/.exec(path)?.[1] ?? path;
  }
  let source: string | undefined;
  const sources = readFileSync(join(folder, path), 'utf8')
    .split('\n')
    .map((line) => (source = /^\/\/ Source: (.+)/.exec(line)?.[1] ?? source));
  return (line) => sources[line];
}

function partsOf(folder: string, code: string, mapText: string): Map<string, number> {
  const map = new SourceMap(JSON.parse(mapText));
  const files = new Map(map.payload.sources.map((path) => [path, sourceFinder(folder, path)]));
  const parts = new Map<string, number>();
  for (const [line, text] of code.split('\n').entries()) {
    for (let column = 0; column < text.length; column++) {
      const { originalSource, originalLine } = map.findEntry(line, column) as SourceMapping;
      const source = files.get(originalSource)?.(originalLine);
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
  return { code, parts: partsOf(folder, code, textOf('.map')) };
}

/** The sources that leave any code when Rollup bundles a module. */
export async function keptByRollup(folder: string, source: string): Promise<string[]> {
  const input = join(folder, '<stdin>');
  const stdin = {
    name: 'stdin',
    resolveId: (id: string) => (id === input ? id : null),
    load: (id: string) => (id === input ? source : null),
  };
  const built = await rollup({ input, plugins: [stdin, nodeResolve()] });
  const [{ code, map }] = (await built.generate({ dir: folder, sourcemap: true })).output;
  return [...partsOf(folder, code, map!.toString()).keys()];
}
