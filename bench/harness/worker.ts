import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

type Methods = Record<string, (...args: never[]) => unknown>;

export interface Worker<M extends Methods> {
  call<Name extends keyof M>(
    method: Name,
    ...args: Parameters<M[Name]>
  ): Promise<Awaited<ReturnType<M[Name]>>>;
  stop(): void;
}

const path = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const compiled = new Set<string>();

/**
 * Workers run on plain Node, with their types stripped beforehand. A loader would put its own
 * helpers into the timed code, and its own memory into the heap. Packages are left as they are.
 */
function compile(suite: string): string {
  const outfile = path(`../.cache/${suite}.mjs`);
  if (!compiled.has(suite)) {
    buildSync({
      entryPoints: [path(`../${suite}/worker.ts`)],
      outfile,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      // The `paths` of tsconfig.json would bundle the package's source in place of its build.
      tsconfigRaw: {},
    });
    compiled.add(suite);
  }
  return outfile;
}

/** Starts `<suite>/worker.ts` in a new process. It takes one call at a time. */
export function startWorker<M extends Methods>(suite: string): Worker<M> {
  const child = fork(compile(suite), {
    // Code that the engine discarded would be taken off a cache's measured bytes.
    execArgv: ['--expose-gc', '--no-flush-bytecode'],
    // reselect checks its selectors in any other mode.
    env: { ...process.env, NODE_ENV: 'production' },
  });
  return {
    call: (method, ...args) =>
      new Promise((resolve, reject) => {
        const onExit = (): void => reject(new Error(`The ${suite} worker died.`));
        child.once('exit', onExit);
        child.once('message', ({ result, error }: { result: never; error?: string }) => {
          child.off('exit', onExit);
          if (error === undefined) resolve(result);
          else reject(new Error(error));
        });
        child.send({ method, args });
      }),
    stop: () => void child.kill(),
  };
}

/** Gives `use` a process of its own, and ends it afterwards. */
export async function withWorker<M extends Methods, Result>(
  suite: string,
  use: (worker: Worker<M>) => Promise<Result>,
): Promise<Result> {
  const worker = startWorker<M>(suite);
  try {
    return await use(worker);
  } finally {
    worker.stop();
  }
}
