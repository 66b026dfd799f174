import { gzipSync } from 'node:zlib';
import { version } from 'esbuild';
import { bundle, type Bundle } from './bundle';

/** What a browser bundle of `memoize` alone should weigh, in bytes, minified and gzipped. */
const TARGET = 12_000;

/** What it may weigh before the check fails. This only stops growth: lower it towards the target. */
const CEILING = 19_200;

/** Only these may be in it. A new folder of lib stays out unless it is added here. */
const ALLOWED =
  /(^|\/)(mitt\/dist\/.+|dist\/((check|clock|errors|memoize)\.js|(data|core|middleware|handle)\/.+))$/;

export const bundleMemoize = (folder: string): Promise<Bundle> =>
  bundle(folder, "export { memoize } from 'memofold';");

export function checkContents({ parts }: Bundle): void {
  const strays = [...parts.keys()].filter((path) => !ALLOWED.test(path));
  if (strays.length > 0) throw new Error(`memoize alone pulls in:\n${strays.join('\n')}`);
}

/** Says how the size compares with the target, and throws past the ceiling. */
export function checkSize({ code }: Bundle): string {
  const size = gzipSync(code, { level: 9 }).length;
  const bytes = (count: number): string => `${count.toLocaleString('en-US')} B`;
  const verdict = size < TARGET ? 'is met' : `is MISSED by ${bytes(size - TARGET)}`;
  const summary =
    `${bytes(size)}, minified by esbuild ${version} and gzipped. ` +
    `The target of ${bytes(TARGET)} ${verdict}. The ceiling is ${bytes(CEILING)}.`;
  if (size > CEILING) throw new Error(`Past the ceiling: ${summary}`);
  return summary;
}
