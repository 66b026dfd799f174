import type { Controls } from './daemon';
import { whatIsMissing, type Software } from './programs';

/** The servers of the `describeWith` block that is being defined. */
let enclosing: Controls[] | undefined;

/** `describe`, for tests that need a server. Without it they are skipped; with `CI=true`, failed. */
export function describeWith(software: Software, title: string, body: () => void): void {
  const missing = whatIsMissing(software);
  function define(): void {
    const [outer, servers] = [enclosing, [] as Controls[]];
    enclosing = servers;
    body();
    enclosing = outer;
    // Hooks run in the order of their definition, so the block's clients have ended by now.
    afterAll(() => Promise.all(servers.map((server) => server.stop())));
  }
  if (!missing) {
    describe(title, define);
  } else if (process.env.CI === 'true') {
    test(title, () => Promise.reject(new Error(missing)));
  } else {
    process.stderr.write(`Skipping "${title}". ${missing}\n`);
    describe.skip(title, define);
  }
}

/** Starts a server before a block's tests. The enclosing `describeWith` stops it. */
export function useServer<S extends Controls>(start: () => Promise<S>): () => S {
  const servers = enclosing;
  if (!servers) throw new Error('useServer belongs inside describeWith');
  let server: S;
  beforeAll(async () => void servers.push((server = await start())));
  return () => server;
}
