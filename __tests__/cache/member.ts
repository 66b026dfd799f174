import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'memofold/cache';
import { serveCommands } from '../support/processes/serve-commands';

serveCommands((connection) => {
  const store = connection.store({ timeout: 20_000, leaseTtl: 60_000 });
  const cache = createCache({ store, onError: 'throw' });

  /** One after another, so that each call is a write of its own. */
  async function repeat(times: number, call: (n: number) => Promise<unknown>) {
    const results: unknown[] = [];
    for (let n = 0; n < times; n++) results.push(await call(n));
    return results;
  }

  return {
    call: (method: string, ...args: unknown[]) => cache[method](...args),

    change: (letter: string, times: number) =>
      Promise.all([
        repeat(times, () => cache.increment('count')),
        repeat(times, () => cache.append('text', letter)),
        repeat(times, () =>
          cache.update<object>('tally', (old) => ({ ...old, [letter]: (old![letter] ?? 0) + 1 })),
        ),
      ]),

    countUnderLock: (times: number) =>
      repeat(times, () =>
        cache.withLock('guard', async () => {
          const count = (await cache.read<number>('guarded')) ?? 0;
          await cache.write('guarded', count + 1);
        }),
      ),

    fetch: (key: string) =>
      cache.fetch(key, async () => {
        await cache.increment([key, 'runs']);
        return sleep(50, process.pid);
      }),
  };
});
