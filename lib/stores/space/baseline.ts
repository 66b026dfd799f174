import type { Priority } from '../connection/queue';
import type { Lineage } from '../format/envelope';
import { contentOf, holds } from './generations';
import type { Generations } from './generations';
import { wasReset } from './reset-log';
import type { LeaseQuery } from './types';

/** The markers as they were before a computation, which tell whether a reset has beaten it. */
export class Baseline {
  /**
   * @param addresses those of all the markers, which must last as long as the lease
   * @param lineage the generations of the space, and of the tags that are known beforehand
   * @param logs what each reset log held, by its address
   */
  private constructor(
    readonly generations: Generations,
    readonly addresses: readonly string[],
    readonly lineage: Lineage,
    readonly logs: ReadonlyMap<string, string>,
  ) {}

  /** Reads the markers, and keeps them for the length of a lease. */
  static async take(
    generations: Generations,
    { tags = [], mayAddTags = true }: Pick<LeaseQuery, 'tags' | 'mayAddTags'>,
    priority?: Priority,
  ): Promise<Baseline> {
    const { server, layout, resetLogs } = generations;
    // The shared log is one key for all functions, so those that cannot need it leave it alone.
    const logs = mayAddTags ? resetLogs : [layout.resetLog];
    const known = [...new Set(tags)];
    const addresses = [...generations.markersFor(known), ...logs];
    const markers = await server.read(addresses, true, priority);
    const contents = await generations.secure(addresses, server.settings.leaseTtl, markers);
    const ofLogs = contents.splice(-logs.length);
    const logged = new Map(logs.map((address, at) => [address, ofLogs[at]!]));
    return new Baseline(generations, addresses, generations.lineageOf(known, contents), logged);
  }

  /** Whether a reset has come between the baseline and the generations that a result names. */
  async isBeaten(result: Lineage): Promise<boolean> {
    const { generations, lineage, logs } = this;
    const { layout, resetLogs, server } = generations;
    if (generations.isResetBetween(lineage, result)) return true;
    if (!result.tags) return false;
    const known = layout.tagMarkers(lineage);
    const late = result.tags.map(([tag]) => tag).filter((tag) => !known.has(layout.tag(tag)));
    if (late.length === 0) return false;
    // The logs are read after the tags' generations: Generations.reset says why. Securing them
    // also keeps them alive for the calls that still queue for their leases.
    const current = await generations.secure(resetLogs, server.settings.leaseTtl);
    return resetLogs.some((address, at) => {
      const before = logs.get(address);
      return before === undefined || wasReset(late, before, current[at]!);
    });
  }

  /** What the resets of tags so far mean for the computation. See `Lease.check`. */
  async check(mayAddTags: boolean): Promise<'held' | 'doubtful' | 'lost'> {
    const { layout, server } = this.generations;
    const tags = [...layout.tagMarkers(this.lineage)];
    const logs = mayAddTags ? [...this.logs] : [];
    const addresses = [...logs, ...tags].map(([address]) => address);
    if (addresses.length === 0) return 'held';
    const markers = await server.read(addresses, false);
    if (!tags.every(([address, generation]) => holds(markers.get(address), generation)))
      return 'lost';
    const isQuiet = logs.every(([address, log]) => contentOf(markers.get(address)) === log);
    return isQuiet ? 'held' : 'doubtful';
  }
}
