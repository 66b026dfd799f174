import type { Comparison } from '../harness/suite';

/** Makes `calls` calls, and throws unless each gave the right result in the right way. */
export type Batch = (calls: number) => void | Promise<void>;

/** One row of the table of calls. */
export interface Workload extends Pick<Comparison, 'id' | 'title' | 'target' | 'liteTarget'> {
  /** The table of docs/performance.md that it stands in. @default 'calls' */
  table?: string;
  /** Set for a row that docs/performance.md leaves out. */
  consoleOnly?: boolean;
  /** The id of another workload: compare with memofold's time there, instead of with peers. */
  baseline?: string;
  /** By library, how to set up and fill a cache. A contender runs in that library's own process. */
  contenders: Record<string, () => Batch | Promise<Batch>>;
}
