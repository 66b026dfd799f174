import { readPage } from './pages';

const union = /type ErrorCode =([^;]+);/.exec(readPage('lib/errors.ts'))![1];
const codes = union.match(/(?<=')\w+(?=')/g)!;

test.each(codes)('the code %s can be looked up in docs/errors.md', (code) => {
  expect(readPage('docs/errors.md')).toContain(`\`${code}\``);
});
