import type { Controls } from './daemon';
import { whatIsMissing, type Software } from './programs';

/** `describe`, for tests that need a server. Without it they are skipped; with `CI=true`, failed. */
export function describeWith(software: Software, title: string, body: () => void): void {
  const missing = whatIsMissing(software);
  if (!missing) {
    describe(title, body);
  } else if (process.env.CI === 'true') {
    test(title, () => Promise.reject(new Error(missing)));
  } else {
    process.stderr.write(`Skipping "${title}". ${missing}\n`);
    describe.skip(title, body);
  }
}

/** Starts a server before the enclosing block's tests, and stops it after them. */
export function useServer<S extends Controls>(start: () => Promise<S>): () => S {
  let server: S | undefined;
  beforeAll(async () => void (server = await start()));
  afterAll(() => server?.stop());
  return () => server!;
}
