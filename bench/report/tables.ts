import { SUBJECT } from '../speed/workload';
import { formatFigure, standings } from './results';
import type { Comparison, Growth, HitRatios, Results } from './results';

/** A Markdown table, aligned so that it also reads well in a terminal. Empty without rows. */
function table(header: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const widths = header.map((_, column) =>
    Math.max(3, ...[header, ...rows].map((row) => row[column]!.length)),
  );
  const isNumeric = header.map((_, column) => rows.every((row) => !/^[^\d]/.test(row[column]!)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, at) => cell[isNumeric[at] ? 'padStart' : 'padEnd'](widths[at]!)).join(' | ')} |`;
  const rule = widths.map((width, at) => '-'.repeat(width - 1) + (isNumeric[at] ? ':' : '-'));
  return [header, rule, ...rows].map(line).join('\n');
}

function summary(comparisons: Comparison[], peerHeading: string): string {
  return table(
    ['Workload', SUBJECT, peerHeading, 'Its figure', 'Ratio', 'Target'],
    standings(comparisons).map(({ title, unit, ours, peer, theirs, ratio, target }) => [
      title,
      `${formatFigure(ours)} ${unit}`,
      peer,
      `${formatFigure(theirs)} ${unit}`,
      ratio.toFixed(2),
      target === undefined ? '' : `${ratio <= target ? 'meets' : 'misses'} ${target.toFixed(2)}`,
    ]),
  );
}

function losses({ comparisons }: Results): string {
  const contests = standings(comparisons).filter(({ peer }) => !peer.startsWith(SUBJECT));
  const lines = contests
    .filter(({ ratio }) => ratio > 1)
    .map(({ title, ours, figures }) => {
      const winners = Object.entries(figures)
        .filter(([library, figure]) => library !== 'Map' && figure < ours)
        .sort(([, a], [, b]) => a - b);
      return `- ${title}: ${winners.map(([library]) => library).join(', ')}`;
    });
  return lines.join('\n') || (contests.length > 0 ? 'No peer won a workload in this run.' : '');
}

function everyLibrary({ comparisons, versions }: Results): string {
  const names = new Set(comparisons.flatMap(({ figures }) => Object.keys(figures)));
  return table(
    ['Library', ...comparisons.map(({ id }) => id)],
    [...names]
      .filter((library) => !library.startsWith(`${SUBJECT} (`))
      .map((library) => [
        `${library} ${versions[library] ?? ''}`.trim(),
        ...comparisons.map(({ figures }) =>
          library in figures ? formatFigure(figures[library]!) : '',
        ),
      ]),
  );
}

function growth(rows: Growth[], subject: string, heading: (size: string) => string): string {
  return table(
    [subject, ...(rows[0]?.sizes ?? []).map((size) => heading(size.toLocaleString('en'))), 'Ratio'],
    rows.map(({ title, figures }) => [
      title,
      ...figures.map(formatFigure),
      (figures.at(-1)! / figures[0]!).toFixed(2),
    ]),
  );
}

function hitRatios(rows: HitRatios[], subject: string): string {
  const mean = (column: 'lru' | 'adaptive' | 'computeTime'): number =>
    rows.reduce((sum, row) => sum + row[column], 0) / rows.length;
  const cells = (lru: number, adaptive: number, computeTime: number): string[] => [
    `${lru.toFixed(1)}%`,
    `${adaptive.toFixed(1)}%`,
    computeTime.toFixed(2),
  ];
  const lines = rows.map(({ title, capacity, lru, adaptive, computeTime }) => [
    title,
    capacity.toLocaleString('en'),
    ...cells(lru, adaptive, computeTime),
  ]);
  if (rows.length > 1) {
    lines.push(['mean', '', ...cells(mean('lru'), mean('adaptive'), mean('computeTime'))]);
  }
  return table([subject, 'Entries', 'LRU hits', 'Adaptive hits', 'Compute time over LRU'], lines);
}

function batches({ batchReads }: Results): string {
  return table(
    ['Store', '1,000 awaited reads', '`readMany`', 'Times faster', 'Target'],
    batchReads.map(({ title, each, many, target }) => {
      const ratio = (each / many).toFixed(1);
      const verdict = target ? `${Number(ratio) >= target ? 'meets' : 'misses'} ${target}` : '';
      return [title, `${formatFigure(each)} ms`, `${formatFigure(many)} ms`, ratio, verdict];
    }),
  );
}

/** Each block of Markdown, by the name of its marker in docs/performance.md. */
export function renderBlocks(results: Results): Record<string, string> {
  return {
    machine: `Measured on ${results.machine}.`,
    libraries: everyLibrary(results),
    summary: summary(results.comparisons, 'Best peer'),
    losses: losses(results),
    scaling: growth(results.scaling, 'Operation', (size) => `ns at ${size}`),
    steady: growth(results.steadyMemory, 'Cache', (size) => `kB after ${size} keys`),
    traces: hitRatios(results.traceFiles, 'Trace'),
    generated: hitRatios(results.generatedTraces, 'Generated trace'),
    stores: summary(results.storeHits, 'Peer'),
    batches: batches(results),
  };
}
