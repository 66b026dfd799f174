import { parentPort, workerData } from 'node:worker_threads';
import { memoize } from 'memofold';
import { threadStore } from 'memofold/stores';

// The count of runs is in shared memory. Each message asks for a method of the handle, or a call.
const store = threadStore(workerData.name, { timeout: 20_000, leaseTtl: workerData.leaseTtl });
const count = memoize(
  async () => {
    const run = Atomics.add(workerData.runs, 0, 1) + 1;
    await new Promise((resolve) => setTimeout(resolve, workerData.duration));
    return run;
  },
  { name: 'count', store, localTtl: 600_000, onError: 'throw' },
);

parentPort!.on('message', async (method) => {
  if (method === 'leave') parentPort!.close();
  else parentPort!.postMessage(await (method ? count[method]() : count()));
});
