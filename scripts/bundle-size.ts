import { gzipSync } from 'node:zlib';
import type { Bundle } from './bundle';

/** What a page may pay for an import. */
export interface Allowance {
  title: string;
  specifier: string;
  /** The module that is bundled. */
  source: string;
  /** The most bytes, minified and gzipped. */
  limit: number;
  /** Whether code of this source may be in the bundle. A new folder of lib may not. */
  allows(path: string): boolean;
}

const ENGINE = /^(mitt|lib\/(check|clock|errors)\.ts|lib\/(core|data|handle|lite)\/.+)$/;

/** The middleware that options fold in. Each of the others is an import, in a folder of its own. */
const OPTIONS = /^lib\/(memoize\.ts|middleware\/(adaptive\/)?[^/]+)$/;

const TTL_AND_LRU = /^lib\/middleware\/(ttl|deadlines|lru|eviction)\.ts$/;
const LITE_MIDDLEWARE = /^lib\/lite\/(ttl|lru)\.ts$/;

/** What `memofold/lite` must not hold. */
const FULL_ONLY = /^lib\/(memoize\.ts|objects\/)|snapshot|advice|adaptive/;

const isLite = (path: string): boolean => ENGINE.test(path) && !FULL_ONLY.test(path);

/** Lets a bundle made in the checkout reach lite, which the package does not export. */
export const WITH_LITE = { alias: { 'memofold/lite': './dist/lite/index.js' } };

export const ALLOWANCES = {
  full: {
    title: 'memoize',
    specifier: 'memofold',
    source: "export { memoize } from 'memofold';",
    limit: 19_000,
    allows: (path) => ENGINE.test(path) || OPTIONS.test(path),
  },
  lite: {
    title: "lite's memoize",
    specifier: 'memofold/lite',
    source: "export { memoize } from 'memofold/lite';",
    limit: 6_000,
    allows: (path) => isLite(path) && !LITE_MIDDLEWARE.test(path),
  },
  bounded: {
    title: "lite's memoize with ttl and lru",
    specifier: 'memofold/lite',
    source: "export { lru, memoize, ttl } from 'memofold/lite';",
    limit: 7_500,
    allows: (path) => isLite(path) || TTL_AND_LRU.test(path),
  },
} satisfies Record<string, Allowance>;

export function checkContents({ title, allows }: Allowance, { parts }: Bundle): void {
  if (parts.size === 0) throw new Error(`No code of ${title} could be traced to its source.`);
  const strays = [...parts].filter(([path]) => !allows(path));
  if (strays.length === 0) return;
  throw new Error(
    `A bundle of ${title} holds code that it should not. If it does not use this code, look for a ` +
      'top-level call, spread or property read, which a bundler must keep:\n' +
      strays.map(([path, bytes]) => `${path} (${bytes} B)`).join('\n'),
  );
}

export const gzippedSize = ({ code }: Bundle): number => gzipSync(code, { level: 9 }).length;

/** Says what the bundle weighs, and throws past the limit. */
export function checkSize({ title, limit }: Allowance, bundle: Bundle): string {
  const size = gzippedSize(bundle);
  const bytes = (count: number): string => `${count.toLocaleString('en-US')} B`;
  const summary = `${bytes(size)}, minified and gzipped, with a limit of ${bytes(limit)}`;
  if (size > limit)
    throw new Error(`A bundle of ${title} is ${bytes(size - limit)} too large: ${summary}.`);
  return summary;
}
