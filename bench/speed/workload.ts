/** Makes `calls` calls, and throws unless each gave the right result in the right way. */
export type Batch = (calls: number) => void | Promise<void>;

/** One row of the speed table. */
export interface Workload {
  /** What `--workload` matches. */
  id: string;
  title: string;
  /** The most that memofold's time may be, over that of the fastest peer. */
  target?: number;
  /** The id of another workload: compare with memofold's time there, instead of with peers. */
  baseline?: string;
  /**
   * By library, how to set up and fill a cache. A contender runs in that library's own process.
   * `memofold` is the subject and `Map` the floor; any other name is a peer.
   */
  contenders: Record<string, () => Batch | Promise<Batch>>;
}

export const SUBJECT = 'memofold';
export const FLOOR = 'Map';
