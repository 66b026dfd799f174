import { processorTime } from '../harness/meters';
import { serve } from '../harness/serve';
import { loadSetup, type Library } from '../libraries';
import { jobs } from './jobs';

const methods = {
  /** Does a job once. The import and the making of the input are not timed. */
  async run(id: string, library: Library): Promise<{ time: number; outcome: string }> {
    const { use, capacity, prepare } = jobs[id]!;
    const setup = await loadSetup(library, use);
    let runs = 0;
    const job = prepare(() => void runs++);
    const start = processorTime();
    const result = job((fn) => setup(fn, capacity));
    return { time: processorTime() - start, outcome: `${result} in ${runs} runs` };
  },
};

export type JobsWorker = typeof methods;
serve(methods);
