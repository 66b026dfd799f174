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

/** Rewrites the marked blocks of both pages, and the chart. A table without rows stays as it is. */
export async function publish(sections: Section[]): Promise<void> {
  const tables = renderTables(sections, 'page').set('machine', `Measured on ${MACHINE}.`);
  const jobs = comparisonsOf(sections.filter(({ name }) => name === 'jobs'));
  const files = {
    'docs/performance.md': await filledIn('docs/performance.md', tables),
    'docs/performance.svg': drawChart(jobs.filter(({ id }) => id !== 'mean')),
    'README.md': await filledIn('README.md', [
      ['headline', renderHeadline(comparisonsOf(sections))],
    ]),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(pathOf(name), text);
}
