type Methods = Record<string, (...args: never[]) => unknown>;

/** For a profiler: `node --cpu-prof bench/.cache/jobs.mjs run collatz memofold`. */
async function callFromCommandLine(methods: Methods): Promise<void> {
  const [method = '', ...words] = process.argv.slice(2);
  if (!methods[method]) throw new Error(`Name one of: ${Object.keys(methods).join(', ')}.`);
  const args = words.map((word) => (/^\d+$/.test(word) ? Number(word) : word));
  console.log(await methods[method](...(args as never[])));
  process.exit();
}

/** Makes `methods` callable by the process that started this one with `startWorker`. */
export function serve(methods: Methods): void {
  if (!process.send) return void callFromCommandLine(methods);
  process.on('message', async ({ method, args }: { method: string; args: never[] }) => {
    try {
      process.send!({ result: await methods[method]!(...args) });
    } catch (error) {
      process.send!({ error: error instanceof Error ? error.message : String(error) });
    }
  });
  // Some peers hold a timer for each entry, which would keep the process alive.
  process.on('disconnect', () => process.exit());
}
