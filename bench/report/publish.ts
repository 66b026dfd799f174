import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import type { Section } from '../harness/suite';
import { drawChart } from './chart';
import { renderHeadline } from './headline';
import { MACHINE } from './saved';
import { comparisonsOf, renderTables } from './tables';

const pathOf = (name: string): string => fileURLToPath(new URL(`../../${name}`, import.meta.url));

/** The text of a page, with each block between the markers of its name. */
async function filledIn(name: string, blocks: Iterable<[string, string]>): Promise<string> {
  const filepath = pathOf(name);
  let page = readFileSync(filepath, 'utf8');
  for (const [marker, block] of blocks) {
    const marked = new RegExp(`(<!-- ${marker} -->)[^]*?(<!-- /${marker} -->)`);
    if (!marked.test(page)) {
      throw new Error(
        `${name} has no <!-- ${marker} --> markers. Add them, and run with --publish --saved.`,
      );
    }
    page = page.replace(marked, (_, open, close) => `${open}\n\n${block}\n\n${close}`);
  }
  return format(page, { ...(await resolveConfig(filepath)), filepath });
}

/** The blocks that several suites fill. One is rewritten only when all of those have figures. */
const SHARED: Record<string, string[]> = {
  headline: ['jobs', 'speed', 'startup', 'memory', 'bundle'],
  costs: ['startup', 'memory', 'bundle'],
  stores: ['stores', 'sqlite'],
  middleware: ['dependencies', 'batched', 'weak-keys'],
};

const PAGE = 'docs/performance.md';
const MACHINE_LINE = `Measured on ${MACHINE}.`;

function refuseToMixMachines(missing: string[]): void {
  const [earlier = MACHINE_LINE] =
    /^Measured on .+/m.exec(readFileSync(pathOf(PAGE), 'utf8')) ?? [];
  if (missing.length === 0 || earlier === MACHINE_LINE) return;
  throw new Error(`${PAGE} has another machine's figures. Run these too: ${missing.join(' ')}.`);
}

/**
 * Rewrites the marked blocks of both pages, and the chart, and says which. A block for which there
 * are no figures stays as it is.
 *
 * @param runs every suite's name, with its last whole run if it has had one
 */
export async function publish(runs: Map<string, Section[] | undefined>): Promise<string> {
  const missing = [...runs].flatMap(([suite, sections]) => (sections ? [] : suite));
  refuseToMixMachines(missing);
  const isComplete = (block: string): boolean => !SHARED[block]?.some((s) => missing.includes(s));
  const sections = [...runs.values()].flatMap((run) => run ?? []);
  const tables = [...renderTables(sections, 'page')].filter(([name]) => isComplete(name));
  const jobs = comparisonsOf(runs.get('jobs') ?? []).filter(({ id }) => id !== 'mean');

  const files = new Map([[PAGE, await filledIn(PAGE, [...tables, ['machine', MACHINE_LINE]])]]);
  if (jobs.length > 0) files.set('docs/performance.svg', drawChart(jobs));
  if (isComplete('headline')) {
    const headline = renderHeadline(comparisonsOf(sections));
    files.set('README.md', await filledIn('README.md', [['headline', headline]]));
  }
  for (const [name, text] of files) writeFileSync(pathOf(name), text);

  const markers = files.get(PAGE)!.match(/(?<=<!-- \/)[\w-]+/g)!;
  const left = markers.filter((marker) => marker !== 'machine' && !new Map(tables).has(marker));
  return [
    `Wrote ${[...files.keys()].join(', ')}.`,
    left.length > 0 && `Tables left as they were: ${left.join(', ')}.`,
    missing.length > 0 && `Suites with no whole run: ${missing.join(', ')}.`,
  ]
    .filter(Boolean)
    .join('\n');
}
