// What the package offers must be found in the manual.
import * as full from 'memofold';
import type { Middleware } from 'memofold';
import { PAGES, readPage } from './pages';

const missingFrom = (text: string, names: string[]) =>
  names.filter((name) => !new RegExp(`\`[^\`\n]*\\b${name}\\b[^\`\n]*\``).test(text));

test('the manual names every export of `memofold`', () => {
  const words = new Set(PAGES.flatMap((page) => readPage(page).match(/\w+/g)));
  expect(Object.keys(full).filter((name) => !words.has(name))).toEqual([]);
});

test('docs/api.md names every method, statistic and fact about an entry', () => {
  const fn = full.memoize(() => 1);
  fn();
  const methods = [];
  for (const name in fn) methods.push(name);
  expect(methods).toContain('reset');
  const names = [...methods, ...Object.keys(fn.stats()), ...Object.keys(fn.inspect()!)];
  expect(missingFrom(readPage('docs/api.md'), names)).toEqual([]);
});

test('docs/middleware.md names every step', () => {
  const steps: string[] = [];
  const listSteps: Middleware = (next) => (steps.push(...Object.keys(next)), {});
  full.memoize(() => 1, { use: [listSteps] })();
  expect(steps).toContain('compute');
  expect(missingFrom(readPage('docs/middleware.md'), steps)).toEqual([]);
});
