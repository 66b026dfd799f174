import { processorTime } from '../harness/meters';
import { serve } from '../harness/serve';
import { loadSetup, type Library } from '../libraries';
import { jobs } from './jobs';

// memofold gives advice on the console, and these jobs are sound: any advice is a false alarm.
const warnings: string[] = [];
console.warn = (message: string) => void warnings.push(message);

const methods = {
  /** Does a job once. The import and the making of the input are not timed. */
  async run(id: string, library: Library): Promise<{ time: number; outcome: string }> {
    const { use, capacity, prepare } = jobs[id]!;
    const setup = await loadSetup(library, use);
    let runs = 0;
    const job = prepare(() => void runs++);
    const start = processorTime();
    const result = job((fn) => setup(fn, capacity));
    const time = processorTime() - start;
    if (warnings.length > 0) throw new Error(`It warned: ${warnings.join(' ')}`);
    return { time, outcome: `${result} in ${runs} runs` };
  },
};

export type JobsWorker = typeof methods;
serve(methods);
