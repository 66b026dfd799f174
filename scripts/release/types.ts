import { copyFileSync, cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryPoints, ROOT } from '../project';
import { execute, type Check } from './check';
import { CONSUMER, type Workspace } from './workspace';

const COMPILERS = { '5.4': 'typescript5', '6': 'typescript6' };

/** No DOM and no @types/node: the declarations must need neither. */
const STRICT = {
  target: 'es2022',
  lib: ['es2022'],
  types: [],
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  skipLibCheck: false,
  // A library that exports a memoized function must be able to name its type.
  declaration: true,
  emitDeclarationOnly: true,
  outDir: 'declarations',
};

const BUNDLER = { module: 'esnext', moduleResolution: 'bundler' };
const SETUPS = [
  {
    title: 'node16, import and require',
    extensions: ['mts', 'cts'],
    options: { module: 'node16' },
  },
  { title: 'bundler', extensions: ['ts'], options: BUNDLER },
  {
    title: 'bundler, legacy decorators',
    extensions: ['ts'],
    options: { ...BUNDLER, experimentalDecorators: true },
  },
];

function writeProject(folder: string, { extensions, options }: (typeof SETUPS)[number]): void {
  const everyEntryPoint = entryPoints
    .map(({ specifier }, index) => `export * as entry${index} from '${specifier}';\n`)
    .join('');
  const files = extensions.flatMap((extension) => {
    const [usage, all] = [`usage.${extension}`, `all.${extension}`];
    copyFileSync(join(CONSUMER, 'usage.ts'), join(folder, usage));
    writeFileSync(join(folder, all), everyEntryPoint);
    return [usage, all];
  });
  const compilerOptions = { ...STRICT, ...options };
  writeFileSync(join(folder, 'tsconfig.types.json'), JSON.stringify({ compilerOptions, files }));
}

/** The project's own tests of its types, which otherwise meet only the newest compiler. */
function writeTypeTests(folder: string): void {
  cpSync(join(ROOT, '__tests__/types'), join(folder, 'types'), { recursive: true });
  const compilerOptions = { target: 'es2022', strict: true, noEmit: true, types: [], ...BUNDLER };
  const project = { compilerOptions, include: ['types/*.types.ts'] };
  writeFileSync(join(folder, 'tsconfig.types.json'), JSON.stringify(project));
}

const PROJECTS = [
  ...SETUPS.map((setup) => ({
    title: setup.title,
    write: (folder: string) => writeProject(folder, setup),
  })),
  { title: 'the type tests', write: writeTypeTests },
];

/** The declarations, in a user's strict project. */
export const typeChecks = ({ fromTarball, tool }: Workspace): Check[] =>
  Object.entries(COMPILERS).flatMap(([version, compiler]) =>
    PROJECTS.map(({ title, write }) => ({
      title: `types: TypeScript ${version}, ${title}`,
      async run() {
        const project = await fromTarball();
        write(project);
        const tsc = await tool(`${compiler}/bin/tsc`);
        await execute(project, process.execPath, tsc, '--project', 'tsconfig.types.json');
      },
    })),
  );
