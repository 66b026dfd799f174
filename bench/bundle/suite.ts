import { gzipSync } from 'node:zlib';
import { bundle } from '../../scripts/bundle';
import { ROOT } from '../../scripts/project';
import { LITE, SUBJECT, type Suite } from '../harness/suite';

async function kilobytes(folder: string, name: string, specifier: string): Promise<number> {
  const { code } = await bundle(folder, `export { ${name} } from '${specifier}';`);
  return gzipSync(code, { level: 9 }).length / 1000;
}

export const suite: Suite = {
  name: 'bundle',
  async run({ project, wantsWorkload }) {
    if (!wantsWorkload('bundle')) return [];
    const figures = {
      [SUBJECT]: await kilobytes(project, 'memoize', SUBJECT),
      [LITE]: await kilobytes(project, 'memoize', LITE),
      'lru-cache': await kilobytes(`${ROOT}/bench`, 'LRUCache', 'lru-cache'),
    };
    const comparison = { id: 'bundle', title: 'bundle', unit: 'kB', figures, showsLite: true };
    return [{ name: 'costs', comparisons: [comparison] }];
  },
};
