import { isPeer, type Comparison } from '../harness/suite';

/** The peers that have a figure, the best first. */
export function rankedPeers({
  figures,
  moreIsBetter,
}: Pick<Comparison, 'figures' | 'moreIsBetter'>): string[] {
  return Object.keys(figures)
    .filter(isPeer)
    .sort((a, b) => (figures[a]! - figures[b]!) * (moreIsBetter ? -1 : 1));
}

/** The peer that ours is set against, if it has a figure. */
export function rivalOf(comparison: Comparison): string | undefined {
  const rival = comparison.against ?? rankedPeers(comparison)[0];
  return rival !== undefined && rival in comparison.figures ? rival : undefined;
}

/** Rounded here, so that a verdict never disagrees with the ratio printed beside it. */
export function ratioOf(comparison: Comparison, ours: string): number | undefined {
  const { figures } = comparison;
  const rival = rivalOf(comparison);
  if (rival === undefined || !(ours in figures)) return undefined;
  return Number((figures[ours]! / figures[rival]!).toFixed(2));
}

export function isBehind(comparison: Comparison, ours: string): boolean {
  const ratio = ratioOf(comparison, ours) ?? 1;
  return comparison.moreIsBetter ? ratio < 1 : ratio > 1;
}

export function formatFigure(figure: number): string {
  const digits = figure < 100 ? 1 : 0;
  return figure.toLocaleString('en', {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}
