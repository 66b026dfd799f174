import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import type { Target } from '../servers';

const ENTRY_POINTS = {
  memofold: './lib/index.ts',
  'memofold/cache': './lib/cache/index.ts',
  'memofold/stores': './lib/stores/index.ts',
  'memofold/stores/memcached': './lib/stores/drivers/memcached/index.ts',
  'memofold/stores/postgres': './lib/stores/drivers/postgres/index.ts',
  'memofold/stores/redis': './lib/stores/drivers/redis/index.ts',
  'memofold/stores/sqlite': './lib/stores/drivers/sqlite/index.ts',
  'memofold/testing': './lib/testing/index.ts',
};

/** How to start a process on something other than the Node that runs the tests. */
export interface Runtime {
  /** The program and its first arguments. The script follows them. */
  command: string[];
  env?: Record<string, string>;
}

/** Bundles a script with the library's source for the enclosing block, so that it starts quickly. */
export function useBundle(script: string): () => string {
  let folder: string;
  const outfile = (): string => join(folder, 'script.cjs');
  beforeAll(() => {
    mkdirSync('.cache', { recursive: true });
    folder = mkdtempSync(resolve('.cache', 'bundle-'));
    buildSync({
      entryPoints: [script],
      outfile: outfile(),
      bundle: true,
      platform: 'node',
      alias: ENTRY_POINTS,
      external: ['memcache-client', 'better-sqlite3'],
      // Unlike import(), require() looks in NODE_PATH.
      supported: { 'dynamic-import': false },
    });
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return outfile;
}

/** A separate process, which runs a script that calls `serveCommands`. */
export class Member {
  readonly #child: ChildProcess;
  readonly #exit: Promise<number | null>;
  readonly #calls = new Map<number, { resolve(value): void; reject(error): void }>();
  #nextId = 0;
  /** What it has written to stderr. */
  output = '';

  constructor(file: string, target: Target, runtime?: Runtime) {
    const [execPath, ...execArgv] = runtime?.command ?? [process.execPath];
    this.#child = fork(file, [JSON.stringify(target)], {
      execPath,
      execArgv,
      env: { ...process.env, ...runtime?.env },
      // Different runtimes have only JSON in common.
      serialization: runtime ? 'json' : 'advanced',
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    });
    this.#child.stderr!.on('data', (chunk) => (this.output += chunk));
    this.#child.on('message', ({ id, value, error }) => {
      const call = this.#calls.get(id)!;
      this.#calls.delete(id);
      if (error) call.reject(Object.assign(new Error(error.message), error));
      else call.resolve(value);
    });
    this.#exit = once(this.#child, 'exit').then(([code]) => {
      const error = new Error(`The process ended with ${code}.\n${this.output}`);
      for (const { reject } of this.#calls.values()) reject(error);
      return code;
    });
  }

  /** Runs one of the script's commands. An error keeps its `message` and `code`. */
  call(command: string, ...args: unknown[]): Promise<ReturnType<typeof JSON.parse>> {
    const id = this.#nextId++;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      this.#child.send({ id, command, args }, (error) => error && reject(error));
    });
  }

  /** Has it close its stores and client, or abandon them. Gives its exit code, once it ends by itself. */
  async leave(command: 'end' | 'abandon' = 'end'): Promise<number | null> {
    await this.call(command);
    this.#child.disconnect();
    return this.#exit;
  }

  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.#exit;
  }
}

/** Gives a function that starts connected processes. They are killed after the enclosing block. */
export function useProcesses(
  script: string,
): (size: number, target: Target, runtime?: Runtime) => Promise<Member[]> {
  const file = useBundle(script);
  const everyone: Member[] = [];
  afterAll(() => Promise.all(everyone.map((member) => member.kill())));
  return async (size, target, runtime) => {
    const members = Array.from({ length: size }, () => new Member(file(), target, runtime));
    everyone.push(...members);
    await Promise.all(members.map((member) => member.call('ready')));
    return members;
  };
}

/** Waits for something that another process or a server must bring about. */
export async function until(isSo: () => unknown, patience = 30_000): Promise<void> {
  const deadline = performance.now() + patience;
  while (!(await isSo())) {
    if (performance.now() > deadline) throw new Error(`Not within ${patience} ms: ${isSo}`);
    await new Promise((resolve) => setTimeout(resolve, 15));
  }
}
