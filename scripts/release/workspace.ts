import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { ROOT } from '../project';
import { execute, executeWith, once } from './check';

export const CONSUMER = join(ROOT, 'scripts/release/consumer');

/** These stay out of the project, since an install from a git URL takes its dev dependencies. */
const TOOLS = {
  bun: '1',
  deno: '2',
  workerd: '1',
  typescript5: 'npm:typescript@5.4',
  typescript6: 'npm:typescript@6',
  jest: '30',
  'jest-environment-jsdom': '30',
  webpack: '5',
  // These need a newer Node than the project does.
  'better-sqlite3-13': 'npm:better-sqlite3@13',
  keyv: '6',
  '@keyv/redis': '6',
};

/** These compile, so they are no dev dependencies, which an install from a git URL would build. */
const ADDONS = { 'better-sqlite3': '12', '@keyv/sqlite': '4', keyv: '5' };

const NEWEST_PEERS = { keyv: '6', 'better-sqlite3': '13' };

/** No check is about speed, and SQLite takes minutes to compile with optimisation. */
const QUICK_BUILD = { CFLAGS: '-O0', CXXFLAGS: '-O0', JOBS: 'max' };

/** What the checks run on. Each is made when it is first asked for, and gives its path. */
export interface Workspace {
  tarball(): Promise<string>;
  /** A user's project that has installed the tarball, and nothing else. */
  fromTarball(): Promise<string>;
  /** The same, from a git URL. */
  fromGit(): Promise<string>;
  /** The package's own folder in `fromTarball`. */
  installed(): Promise<string>;
  /** A file among the installed tools. */
  tool(path: string): Promise<string>;
  /** A file among the packages that compile, which are built for the Node that runs the checks. */
  addon(path: string): Promise<string>;
  /** As `fromTarball`, with better-sqlite3 beside the package. */
  withBetterSqlite(): Promise<string>;
  /** As `fromTarball`, in an application that has the latest major versions of its peers. */
  withNewestPeers(): Promise<string>;
}

async function install(folder: string, dependencies: Record<string, string>): Promise<string> {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
  await executeWith(QUICK_BUILD, folder, 'npm', 'install', '--no-audit', '--no-fund');
  return folder;
}

/** A project with the consumer's programs twice: as ES modules in esm/, as CommonJS in cjs/. */
async function consumerOf(
  folder: string,
  source: string,
  others: Record<string, string> = {},
): Promise<string> {
  await install(folder, { ...others, memofold: source });
  for (const format of ['esm', 'cjs'] as const) {
    mkdirSync(join(folder, format));
    const type = format === 'esm' ? 'module' : 'commonjs';
    writeFileSync(join(folder, format, 'package.json'), JSON.stringify({ type }));
    for (const name of readdirSync(CONSUMER).filter((name) => name.endsWith('.ts'))) {
      const text = readFileSync(join(CONSUMER, name), 'utf8');
      const { code } = transformSync(text, { loader: 'ts', format, target: 'es2022' });
      writeFileSync(join(folder, format, name.replace(/ts$/, 'js')), code);
    }
  }
  return folder;
}

/** Commits the working tree to a new repository, so that both installs hold the same code. */
async function repositoryIn(folder: string): Promise<string> {
  const listed = await execute(ROOT, 'git', 'ls-files', '-z', '-co', '--exclude-standard');
  for (const path of listed.split('\0').filter((path) => path && existsSync(join(ROOT, path)))) {
    cpSync(join(ROOT, path), join(folder, path));
  }
  const author = ['-c', 'user.name=release check', '-c', 'user.email=', '-c', 'commit.gpgsign=0'];
  await execute(folder, 'git', 'init');
  await execute(folder, 'git', 'add', '--all');
  await execute(folder, 'git', ...author, 'commit', '--message', 'The working tree');
  return `git+${pathToFileURL(folder).href}`;
}

export function workspaceIn(folder: string, toolsFolder = join(folder, 'tools')): Workspace {
  const tools = once(() => install(toolsFolder, TOOLS));
  const addons = once(() => install(join(toolsFolder, 'addons'), ADDONS));
  const addon: Workspace['addon'] = async (path) => join(await addons(), 'node_modules', path);
  const tarball = once(async () => {
    await execute(ROOT, 'npm', 'pack', '--pack-destination', folder);
    const name = readdirSync(folder).find((name) => name.endsWith('.tgz'));
    return join(folder, name!);
  });
  const fromTarball = once(async () => consumerOf(join(folder, 'from-tarball'), await tarball()));
  return {
    tarball,
    fromTarball,
    fromGit: once(async () =>
      consumerOf(join(folder, 'from-git'), await repositoryIn(join(folder, 'repository'))),
    ),
    installed: async () => join(await fromTarball(), 'node_modules/memofold'),
    tool: async (path) => join(await tools(), 'node_modules', path),
    addon,
    withNewestPeers: once(async () =>
      consumerOf(join(folder, 'with-newest-peers'), await tarball(), NEWEST_PEERS),
    ),
    withBetterSqlite: once(async () => {
      const project = await consumerOf(join(folder, 'with-better-sqlite3'), await tarball());
      const link = join(project, 'node_modules/better-sqlite3');
      symlinkSync(await addon('better-sqlite3'), link, 'junction');
      return project;
    }),
  };
}
