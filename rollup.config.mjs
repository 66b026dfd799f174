import { readFileSync, rmSync } from 'node:fs';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import typescript from '@rollup/plugin-typescript';
import { dts } from 'rollup-plugin-dts';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

// The exports map is the one list of entry points: dist/x.js is built from lib/x.ts.
const input = Object.fromEntries(
  Object.values(manifest.exports)
    .flatMap((target) => target.import?.default.match(/^\.\/dist\/(.+)\.js$/)[1] ?? [])
    .map((name) => [name, `lib/${name}.ts`]),
);

// quick-lru is ESM only, so the CommonJS build could not require it. It is bundled, with its notice.
const BUNDLED = 'quick-lru';
const notice = `/*! ${BUNDLED}\n\n${readFileSync(`node_modules/${BUNDLED}/license`, 'utf8')}*/`;
const isBundled = (chunk) => chunk.facadeModuleId?.includes(`/node_modules/${BUNDLED}/`);

const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
const external = [/^node:/, ...packages.filter((name) => name !== BUNDLED)];

// One file a module: entry points share one copy of the core, and bundlers drop whole files.
const code = (format, extension) => ({
  dir: 'dist',
  format,
  preserveModules: true,
  preserveModulesRoot: 'lib',
  entryFileNames: (chunk) => `${isBundled(chunk) ? `vendor/${BUNDLED}` : '[name]'}.${extension}`,
  banner: (chunk) => (isBundled(chunk) ? notice : ''),
  generatedCode: 'es2015',
  dynamicImportInCjs: false,
});

const types = (extension) => ({
  dir: 'dist',
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `types/[name].${extension}`,
});

// Every warning fails the build: type errors and import cycles among them.
function onwarn(warning) {
  throw new Error(`${warning.loc?.file ?? ''} ${warning.message}`);
}

rmSync('dist', { recursive: true, force: true });

export default [
  {
    input,
    external,
    onwarn,
    plugins: [nodeResolve(), typescript({ noEmit: false, outDir: 'dist' })],
    output: [code('es', 'js'), code('cjs', 'cjs')],
  },
  { input, external, onwarn, plugins: [dts()], output: [types('d.ts'), types('d.cts')] },
];
