import { FLOOR, SUBJECT } from '../speed/workload';

/** One figure for each library. Less is better. */
export interface Comparison {
  id: string;
  title: string;
  unit: 'ns' | 'B';
  target?: number;
  figures: Record<string, number>;
}

/** One figure at each of two sizes. */
export interface Growth {
  title: string;
  sizes: number[];
  figures: number[];
}

export interface HitRatios {
  title: string;
  capacity: number;
  /** Hits, in percent. */
  lru: number;
  adaptive: number;
  /** Adaptive's total compute time over LRU's, where a tenth of the keys are slow. */
  computeTime: number;
}

/** Milliseconds for the same keys, read one by one and in one batch. */
export interface BatchRead {
  title: string;
  each: number;
  many: number;
  /** How many times faster the batch is to be. */
  target: number | undefined;
}

/** What one run measured. A suite that did not run leaves its list empty. */
export interface Results {
  machine: string;
  versions: Record<string, string>;
  comparisons: Comparison[];
  scaling: Growth[];
  steadyMemory: Growth[];
  traceFiles: HitRatios[];
  generatedTraces: HitRatios[];
  storeHits: Comparison[];
  batchReads: BatchRead[];
}

export interface Standing extends Comparison {
  ours: number;
  peer: string;
  theirs: number;
  ratio: number;
}

/** memofold beside the best peer, for each comparison that has both. */
export function standings(comparisons: Comparison[]): Standing[] {
  return comparisons.flatMap((comparison) => {
    const ours = comparison.figures[SUBJECT];
    const [best] = Object.entries(comparison.figures)
      .filter(([library]) => library !== SUBJECT && library !== FLOOR)
      .sort(([, a], [, b]) => a - b);
    if (ours === undefined || !best) return [];
    const [peer, theirs] = best;
    // Rounded once, so that a verdict never disagrees with the ratio printed beside it.
    return { ...comparison, ours, peer, theirs, ratio: Number((ours / theirs).toFixed(2)) };
  });
}

export function formatFigure(figure: number): string {
  const digits = figure < 100 ? 1 : 0;
  return figure.toLocaleString('en', {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}
