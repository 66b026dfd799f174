import { readPage } from './pages';

const union = /type ErrorCode =([^;]+);/.exec(readPage('lib/errors.ts'))![1];
const codes = union.match(/(?<=')\w+(?=')/g)!;

const explainedIn = (page: string) => readPage(page).match(/(?<=^\| `)[A-Z_]{4,}(?=` +\|)/gm) ?? [];

test('docs/errors.md explains each code once, and none that does not exist', () => {
  expect(explainedIn('docs/errors.md').sort()).toEqual([...codes].sort());
});
