import { LITE, SUBJECT, type Comparison, type Section } from '../harness/suite';
import { formatFigure, isBehind, ratioOf, rivalOf } from './standing';

/** A Markdown table, aligned so that it also reads well in a terminal. Empty columns are dropped. */
function table(header: string[], rows: string[][]): string {
  const columns = header.flatMap((heading, at) => {
    const cells = rows.map((row) => row[at] ?? '');
    if (!cells.some(Boolean)) return [];
    const width = Math.max(3, ...[heading, ...cells].map((cell) => cell.length));
    const isNumeric = cells.every((cell) => /^(\d.*)?$/.test(cell));
    const rule = '-'.repeat(width - 1) + (isNumeric ? ':' : '-');
    return [
      [heading, rule, ...cells].map((cell) => cell[isNumeric ? 'padStart' : 'padEnd'](width)),
    ];
  });
  return (columns[0] ?? [])
    .map((_, line) => `| ${columns.map((column) => column[line]).join(' | ')} |`)
    .join('\n');
}

function verdict(comparison: Comparison, ours: string): string {
  const target = ours === LITE ? comparison.liteTarget : comparison.target;
  const figure = comparison.hasAbsoluteTargets
    ? comparison.figures[ours]
    : ratioOf(comparison, ours);
  if (target === undefined || figure === undefined) return '';
  const isMet = comparison.moreIsBetter ? figure >= target : figure <= target;
  return `${isMet ? 'meets' : 'MISSES'} ${target.toLocaleString('en')}`;
}

const figureOf = ({ figures }: Comparison, name: string): string =>
  name in figures ? formatFigure(figures[name]!) : '';

/** The columns that show one of our entry points. */
interface Columns {
  headings: string[];
  cells(comparison: Comparison, ours: string): string[];
}

const ON_CONSOLE: Columns = {
  headings: ['Ratio', 'Target'],
  cells: (comparison, ours) => [
    figureOf(comparison, ours),
    ratioOf(comparison, ours)?.toFixed(2) ?? '',
    verdict(comparison, ours),
  ],
};

/** The ratio follows the figure, and is bold where the peer wins. */
const ON_PAGE: Columns = {
  headings: [],
  cells(comparison, ours) {
    if (ours === LITE && !comparison.showsLite) return [''];
    const figure = figureOf(comparison, ours);
    const ratio = ratioOf(comparison, ours)?.toFixed(2);
    if (ratio === undefined) return [figure];
    return [`${figure} (${isBehind(comparison, ours) ? `**${ratio}**` : ratio})`];
  },
};

function summary(comparisons: Comparison[], { headings, cells }: Columns): string {
  const units = new Set(comparisons.map(({ unit }) => unit));
  const sharedUnit = units.size === 1 ? [...units][0] : undefined;
  const subject = sharedUnit ? `Workload, ${sharedUnit}` : 'Workload';
  return table(
    [subject, 'Peer', SUBJECT, ...headings, 'lite', ...headings],
    comparisons.map((comparison) => {
      const { title, unit } = comparison;
      const rival = rivalOf(comparison);
      return [
        sharedUnit ? title : `${title}, ${unit}`,
        rival ? `${rival}: ${figureOf(comparison, rival)}` : '',
        ...[SUBJECT, LITE].flatMap((ours) => cells(comparison, ours)),
      ];
    }),
  );
}

/** Every library's figure, under the names that `--workload` takes, and who was left out. */
function details(comparisons: Comparison[]): string {
  const names = new Set(comparisons.flatMap(({ figures }) => Object.keys(figures)));
  const rows = [...names]
    .filter((name) => name !== SUBJECT && name !== LITE)
    .map((name) => [name, ...comparisons.map((comparison) => figureOf(comparison, name))]);
  const absences = new Map<string, string[]>();
  for (const { id, leftOut = {} } of comparisons) {
    for (const [name, reason] of Object.entries(leftOut)) {
      const note = `${name} ${reason}`;
      absences.set(note, [...(absences.get(note) ?? []), id]);
    }
  }
  const notes = [...absences].map(([note, ids]) => `Left out of ${ids.join(', ')}: ${note}.`);
  return [table(['Library', ...comparisons.map(({ id }) => id)], rows), ...notes].join('\n');
}

export const comparisonsOf = (sections: Section[]): Comparison[] =>
  sections.flatMap((section) => ('comparisons' in section ? section.comparisons : []));

/** The rows of several suites that have a target, in one table. */
export function renderTargets(sections: Section[]): string {
  const rows = comparisonsOf(sections).filter(({ target }) => target !== undefined);
  return summary(rows, ON_CONSOLE);
}

function render(sections: Section[], isForConsole: boolean): string {
  const first = sections[0]!;
  if ('comparisons' in first) {
    const comparisons = comparisonsOf(sections);
    if (!isForConsole) return summary(comparisons, ON_PAGE);
    return [details(comparisons), summary(comparisons, ON_CONSOLE)].filter(Boolean).join('\n\n');
  }
  const rows = sections.flatMap((section) => {
    if (!('growth' in section)) return 'rows' in section ? section.rows : [];
    return section.growth.map(({ title, figures }) => [
      title,
      ...figures.map(formatFigure),
      (figures.at(-1)! / figures[0]!).toFixed(2),
    ]);
  });
  return table('growth' in first ? [...first.header, 'Ratio'] : first.header, rows);
}

/** The Markdown for each name that has rows. The console's also has targets and every library. */
export function renderTables(sections: Section[], medium: 'console' | 'page'): Map<string, string> {
  const shown = sections.filter(({ consoleOnly }) => medium === 'console' || !consoleOnly);
  const tables = new Map<string, string>();
  for (const name of new Set(shown.map((section) => section.name))) {
    const text = render(
      shown.filter((section) => section.name === name),
      medium === 'console',
    );
    if (text) tables.set(name, text);
  }
  return tables;
}
