import type { Settings } from './settings';

/** The names that figures go by. Any other is a peer's. */
export const SUBJECT = 'memofold';
export const LITE = 'memofold/lite';
/** A bare `Map`: shown on the console for scale, and never counted as a peer. */
export const FLOOR = 'Map';

export const isPeer = (name: string): boolean => !name.startsWith(SUBJECT) && name !== FLOOR;

/** One workload, with a figure for each library. The report sets ours beside the best peer's. */
export interface Comparison {
  /** What `--workload` matches. */
  id: string;
  title: string;
  /** Printed after each figure, such as `ns`, `ms` or `B`. */
  unit: string;
  figures: Record<string, number>;
  /** Set for a rate or a depth. Otherwise less is better. */
  moreIsBetter?: boolean;
  /** The worst acceptable ratio of memofold's figure to the best peer's. For the console only. */
  target?: number;
  /** The same for `memofold/lite`. */
  liteTarget?: number;
  /** Set where lite's figure is published too, because it differs by more than noise. */
  showsLite?: boolean;
  /** Set where the targets are figures in the row's unit, and not ratios. */
  hasAbsoluteTargets?: boolean;
  /** The one peer to compare with, in place of the best. */
  against?: string;
  /** The peers that take no part, each with the reason. */
  leftOut?: Record<string, string>;
}

/** One figure at each of several sizes. The report adds the last over the first. */
export interface Growth {
  title: string;
  figures: number[];
}

/**
 * One table. `--publish` writes it between the markers `<!-- name -->` and `<!-- /name -->` of
 * docs/performance.md, unless it is `consoleOnly`. Sections that share a name share a table.
 */
export type Section = { name: string; consoleOnly?: boolean } & (
  | { comparisons: Comparison[] }
  | { header: string[]; growth: Growth[] }
  | { header: string[]; rows: string[][] }
);

/** A folder of the benchmark, which exports this from its suite.ts and is listed in suites.ts. */
export interface Suite {
  /** What the command line calls it. */
  name: string;
  /** Programs that must be installed. Such a suite runs only when named, or with `--all`. */
  needs?: string;
  run(settings: Settings): Promise<Section[]>;
}
