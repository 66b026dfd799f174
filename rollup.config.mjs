import { execFile } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { execPath } from 'node:process';
import { promisify } from 'node:util';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import { transform } from 'esbuild';
import { dts } from 'rollup-plugin-dts';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

// The exports map is the one list of entry points: dist/x.js is built from lib/x.ts.
const names = Object.values(manifest.exports).flatMap(
  (target) => target.import?.default.match(/^\.\/dist\/(.+)\.js$/)[1] ?? [],
);
const inputs = (folder, extension) =>
  Object.fromEntries(names.map((name) => [name, resolve(`${folder}/${name}.${extension}`)]));
const sources = inputs('lib', 'ts');

// These are bundled, each with its licence. quick-lru is ESM only, so the CommonJS build could not
// require it. mitt is tiny, and finding a package takes longer than reading it.
const BUNDLED = { 'quick-lru': 'license', mitt: 'LICENSE' };
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
const external = [/^node:/, ...packages.filter((name) => !(name in BUNDLED))];

const tsconfigRaw = readFileSync('tsconfig.json', 'utf8');

const stripTypes = {
  name: 'strip-types',
  transform: (source, sourcefile) =>
    sourcefile.endsWith('.ts')
      ? transform(source, {
          loader: 'ts',
          target: 'es2022',
          tsconfigRaw,
          sourcefile,
          sourcemap: true,
        })
      : null,
};

/** The licences of the packages whose code is in a file. */
const licences = ({ moduleIds }) =>
  Object.entries(BUNDLED)
    .filter(([name]) =>
      moduleIds.some((id) => id.replaceAll('\\', '/').includes(`/node_modules/${name}/`)),
    )
    .map(([name, file]) => `/* Holds ${name}.\n\n${readFileSync(`node_modules/${name}/${file}`)}*/`)
    .join('\n');

/** The names of the entry points that import a module, directly or not. */
function entryPointsOf(id, getModuleInfo) {
  const importers = new Set([id]);
  for (const each of importers) getModuleInfo(each).importers.forEach((by) => importers.add(by));
  return names.filter((name) => importers.has(sources[name]));
}

/**
 * Each file costs an import about a millisecond, so what the two main entry points share goes in
 * two: `core` has lite's part, and `full` the rest. Rollup groups other shared code by its users,
 * which keeps Node's modules from the entry points that run anywhere.
 */
const SHARED = { core: 'lite/index', full: 'index' };
function manualChunks(id, { getModuleInfo }) {
  const users = entryPointsOf(id, getModuleInfo);
  if (users.length < 2 || getModuleInfo(id).isEntry) return undefined;
  return Object.keys(SHARED).find((chunk) => users.includes(SHARED[chunk]));
}

const code = (format, extension) => ({
  dir: 'dist',
  format,
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `shared/[name].${extension}`,
  manualChunks,
  banner: licences,
  sourcemap: true,
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  generatedCode: 'es2015',
  dynamicImportInCjs: false,
});

const types = (extension) => ({
  dir: 'dist',
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `types/[name].${extension}`,
});

// Every warning fails the build, import cycles among them.
function onwarn(warning) {
  throw new Error(`${warning.loc?.file ?? ''} ${warning.message}`);
}

const DECLARATIONS = '.cache/declarations';
for (const folder of ['dist', DECLARATIONS]) rmSync(folder, { recursive: true, force: true });

// The compiler checks the types and writes the declarations while the code is being bundled.
const compilerFailure = promisify(execFile)(execPath, [
  createRequire(import.meta.url).resolve('typescript/bin/tsc'),
  ...['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', DECLARATIONS],
]).then(
  () => undefined,
  (error) => error.stdout || error.message,
);
const awaitCompiler = {
  name: 'await-compiler',
  async options() {
    const failure = await compilerFailure;
    if (failure) throw new Error(failure);
  },
};

export default [
  {
    input: sources,
    external,
    onwarn,
    plugins: [nodeResolve({ extensions: ['.ts', '.mjs', '.js'] }), stripTypes],
    output: [code('es', 'js'), code('cjs', 'cjs')],
  },
  {
    input: inputs(DECLARATIONS, 'd.ts'),
    external: [/^node:/, ...packages],
    onwarn,
    plugins: [awaitCompiler, dts()],
    output: [types('d.ts'), types('d.cts')],
  },
];
