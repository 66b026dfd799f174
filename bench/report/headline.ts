import { SUBJECT, type Comparison } from '../harness/suite';
import { formatFigure, ratioOf, rivalOf } from './standing';

/** The README's table: the figures of a few workloads, found by their ids. */
export function renderHeadline(comparisons: Comparison[]): string {
  const row = (
    id: string,
    title: string,
    show: (row: Comparison, ours: string) => string,
  ): string => {
    const comparison = comparisons.find((candidate) => candidate.id === id);
    if (!comparison || (show === ratio && !rivalOf(comparison))) {
      throw new Error(`The README needs the workload "${id}", which was not measured.`);
    }
    return `| ${title} | ${show(comparison, SUBJECT)} |`;
  };
  const ratio = (comparison: Comparison, ours: string): string =>
    ratioOf(comparison, ours)!.toFixed(2);
  const figure = ({ figures }: Comparison, ours: string): string => formatFigure(figures[ours]!);

  return [
    `| | \`${SUBJECT}\` |`,
    '| --- | --: |',
    row('mean', "Whole jobs, time over the fastest peer's", ratio),
    row('calls', 'Single calls of 13 shapes, likewise', ratio),
    row('bytes', 'Bytes an entry', figure),
    row('depth', 'Levels of recursion', figure),
    row('bundle', 'Bundle, gzipped, in kB', figure),
  ].join('\n');
}
