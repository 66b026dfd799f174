import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { drawChart } from './chart';
import type { Results } from './results';
import { renderBlocks } from './tables';

const PAGE = fileURLToPath(new URL('../../docs/performance.md', import.meta.url));
const CHART = new URL('../../docs/performance.svg', import.meta.url);

/** Rewrites the page's marked blocks and its chart. What the run did not measure stays as it is. */
export async function publish(results: Results): Promise<void> {
  let page = readFileSync(PAGE, 'utf8');
  for (const [name, block] of Object.entries(renderBlocks(results))) {
    const marked = new RegExp(`(<!-- ${name} -->)[^]*?(<!-- /${name} -->)`);
    if (!marked.test(page)) throw new Error(`${PAGE} has lost its <!-- ${name} --> markers.`);
    if (block) page = page.replace(marked, (_, open, close) => `${open}\n\n${block}\n\n${close}`);
  }
  writeFileSync(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
  if (results.comparisons.length > 0) writeFileSync(CHART, drawChart(results.comparisons));
}
