import { execFile } from 'node:child_process';

/** Passes unless `run` throws. Text that it returns is printed beside the title. */
export interface Check {
  title: string;
  run(): Promise<string | void>;
}

const TIME_LIMIT = 600_000;

/** Runs a program and gives its standard output. If it fails, the error holds all it printed. */
export const execute = (folder: string, program: string, ...args: string[]): Promise<string> =>
  executeWith({}, folder, program, ...args);

/** The same, with more variables in the program's environment. */
export function executeWith(
  variables: Record<string, string>,
  folder: string,
  program: string,
  ...args: string[]
): Promise<string> {
  // `npm run` passes its project's settings down, which would steer an npm in another folder.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    NO_COLOR: '1',
    DENO_NO_UPDATE_CHECK: '1',
    ...variables,
  };
  const options = { cwd: folder, env, timeout: TIME_LIMIT, maxBuffer: 2 ** 26 };
  return new Promise((resolve, reject) => {
    execFile(program, args, options, (error, stdout) => {
      if (!error) return resolve(stdout);
      reject(new Error(`${error.killed ? 'Timed out. ' : ''}${error.message}\n${stdout}`));
    });
  });
}

/** Throws unless the list is empty. */
export function expectNone(what: string, found: readonly string[]): void {
  if (found.length > 0) throw new Error(`${what}:\n${found.join('\n')}`);
}

/** Does the work on the first call only. */
export function once<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= work());
}
