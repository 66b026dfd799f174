import { ByKey } from './by-key';
import type { Loader, ReadThrough } from './loader';
import { Run } from './run';

/** The record of the runs on one space that are not over, for the memoizer and the cache alike. */
export class InFlight<R, L extends Loader<R> = Loader<R>> {
  /** The latest run of each id. */
  readonly #runs = new ByKey<Run<R, L>>();
  #replacements = 0;

  constructor(readonly through: ReadThrough) {}

  /** Whether any run of `refresh` or `warm` is under way. */
  get hasReplacements(): boolean {
    return this.#replacements > 0;
  }

  latest(id: string): Run<R, L> | undefined {
    return this.#runs.get(id);
  }

  /** The latest run, unless it is known that its result will be of no use to a later call. */
  joinable(id: string): Run<R, L> | undefined {
    const run = this.#runs.get(id);
    return run && !run.isLost && !run.loader.isOvertaken() ? run : undefined;
  }

  /** Lists a run, for `getOrCompute`. The front must `end` it once its callers have their answer. */
  add(loader: L): Run<R, L> {
    const run = new Run<R, L>(this.through, loader);
    this.#runs.set(loader.id, run);
    if (run.isReplacement) this.#replacements++;
    this.through.space.cluster.activity.begin();
    return run;
  }

  /** The run need not have finished: a timeout or an abort may have answered its callers. */
  end(run: Run<R, L>): void {
    const { loader } = run;
    this.#runs.delete(loader.id, run);
    if (run.isReplacement) this.#replacements--;
    void run.release();
    this.#revalidate(run);
    this.through.space.cluster.activity.end();
  }

  /** Replaces the stale value that a run has served, unless another run will. */
  #revalidate({ loader, servedStale }: Run<R, L>): void {
    if (!servedStale || this.#runs.get(loader.revalidationId)) return;
    const refreshing = loader.revalidate(servedStale.writtenAt);
    if (refreshing)
      this.through.background(refreshing.catch((error) => loader.onRefreshError(error)));
  }
}
