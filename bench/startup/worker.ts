import { processorTime } from '../harness/meters';
import { serve } from '../harness/serve';
import { loadSetup, type Fn, type Library } from '../libraries';

const HANDLES = 20_000;

// Each of these is the first thing that its process does.
const methods = {
  /** Milliseconds to make the handles, which stay alive, and to miss and then hit on each. */
  async handles(library: Library): Promise<number> {
    const setup = await loadSetup(library, 'onePrimitive');
    const handles: Fn[] = [];
    let runs = 0;
    const start = processorTime();
    for (let offset = 0; offset < HANDLES; offset++) {
      const handle = setup((id: number) => (runs++, id + offset), 1);
      if (handle(1) !== offset + 1 || handle(1) !== offset + 1)
        throw new Error('A result was wrong.');
      handles.push(handle);
    }
    const time = processorTime() - start;
    if (runs !== handles.length) throw new Error(`${handles.length} handles made ${runs} runs.`);
    return time;
  },

  async import(specifier: Library): Promise<number> {
    const start = processorTime();
    await import(specifier);
    return processorTime() - start;
  },

  /** The levels that a memoized function enters before the default stack overflows. */
  async depth(library: Library): Promise<number> {
    const setup = await loadSetup(library, 'onePrimitive');
    let deepest = 0;
    const descend: Fn = setup((level: number) => 1 + descend((deepest = level) + 1), 1);
    try {
      descend(1);
    } catch (error) {
      if (error instanceof RangeError) return deepest;
      throw error;
    }
    throw new Error('An endless recursion returned.');
  },
};

export type StartupWorker = typeof methods;
serve(methods);
