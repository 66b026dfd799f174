/** Makes `methods` callable by the process that started this one with `startWorker`. */
export function serve(methods: Record<string, (...args: never[]) => unknown>): void {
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
