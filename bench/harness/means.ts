import { geometricMean } from './statistics';
import { isPeer, LITE, SUBJECT, type Comparison } from './suite';

export const bestPeer = (figures: Record<string, number>): number =>
  Math.min(...Object.entries(figures).flatMap(([name, time]) => (isPeer(name) ? time : [])));

/** Against whichever peer is the best in each row, which no one library is in all of them. */
export function meanOf(id: string, rows: Comparison[], target: number): Comparison {
  const against = 'fastest';
  const figures: Record<string, number> = {
    [against]: geometricMean(rows.map((row) => bestPeer(row.figures))),
  };
  for (const ours of [SUBJECT, LITE].filter((name) => rows.every((row) => name in row.figures))) {
    figures[ours] = geometricMean(rows.map((row) => row.figures[ours]!));
  }
  const { unit } = rows[0]!;
  return { id, title: 'geometric mean', unit, figures, against, target, liteTarget: target };
}

/** For each peer: its name, how many of the rows it can serve, and our mean ratio over those. */
export function meansByPeer(rows: Comparison[]): string[][] {
  const ours = rows.filter(({ figures }) => SUBJECT in figures);
  const peers = new Set(ours.flatMap(({ figures }) => Object.keys(figures).filter(isPeer)));
  return [...peers]
    .map((peer) => {
      const served = ours.filter(({ figures }) => peer in figures);
      const ratios = served.map(({ figures }) => figures[SUBJECT]! / figures[peer]!);
      return { peer, count: served.length, mean: geometricMean(ratios) };
    })
    .sort((a, b) => b.mean - a.mean)
    .map(({ peer, count, mean }) => [peer, String(count), mean.toFixed(2)]);
}
