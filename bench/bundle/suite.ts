import { bundle } from '../../scripts/bundle';
import { ALLOWANCES, gzippedSize, WITH_LITE, type Allowance } from '../../scripts/bundle-size';
import { ROOT } from '../../scripts/project';
import { LITE, SUBJECT, type Comparison, type Suite } from '../harness/suite';

const PEER = 'lru-cache';

const kilobytes = async (folder: string, source: string): Promise<number> =>
  gzippedSize(await bundle(folder, source, WITH_LITE)) / 1000;

async function compare(
  project: string,
  id: string,
  title: string,
  lite: Allowance,
): Promise<Comparison> {
  const figures = {
    [SUBJECT]: await kilobytes(project, ALLOWANCES.full.source),
    [LITE]: await kilobytes(ROOT, lite.source),
    [PEER]: await kilobytes(`${ROOT}/bench`, `export { LRUCache } from '${PEER}';`),
  };
  const targets = { target: ALLOWANCES.full.limit / 1000, liteTarget: lite.limit / 1000 };
  return { id, title, unit: 'kB', figures, hasAbsoluteTargets: true, ...targets };
}

export const suite: Suite = {
  name: 'bundle',
  async run({ project, wantsWorkload }) {
    const comparisons: Comparison[] = [];
    if (wantsWorkload('bundle'))
      comparisons.push(await compare(project, 'bundle', 'bundle', ALLOWANCES.lite));
    if (wantsWorkload('bounded')) {
      comparisons.push(
        await compare(project, 'bounded', 'bundle with `ttl`, `lru`', ALLOWANCES.bounded),
      );
    }
    return [{ name: 'costs', comparisons }];
  },
};
