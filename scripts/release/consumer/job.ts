/** Things that users do, by name. Each throws if it sees a wrong result. */
export type Jobs = Record<string, () => void | Promise<void>>;

export function expectJson(actual: unknown, expected: unknown): void {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`Expected ${wanted}, got ${got}`);
}

/** What the action throws or rejects with. */
export async function failureOf(action: () => unknown): Promise<Error & { code?: string }> {
  try {
    await action();
  } catch (error) {
    return error as Error;
  }
  throw new Error('Expected a failure');
}

/** Runs each job, and gives the line that the release checks look for. */
export async function runAll(jobs: Jobs, runtime: string): Promise<string> {
  for (const [name, job] of Object.entries(jobs)) {
    try {
      await job();
    } catch (cause) {
      throw new Error(`The job "${name}" failed: ${String(cause)}`, { cause });
    }
  }
  return `${Object.keys(jobs).length} jobs done on ${runtime}`;
}
