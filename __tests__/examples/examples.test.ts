import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, runExample } from '../support/programs';

// An example ends with what it prints, in comments under a line "// Output:". One that needs a
// server, or whose output varies, has a test of its own name in this folder instead.
const names = readdirSync(join(ROOT, 'examples'))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.slice(0, -'.ts'.length))
  .filter((name) => !existsSync(join(__dirname, `${name}.test.ts`)));

test.each(names)('%s prints what it says it does', async (name) => {
  const source = readFileSync(join(ROOT, 'examples', `${name}.ts`), 'utf8');
  expect(source).toMatch(/^\/\/ Output:$/m);
  const promised = source.split(/^\/\/ Output:\n/m)[1].replace(/^\/\/ ?/gm, '');

  expect(await runExample(name)).toEqual({ stdout: promised, stderr: '' });
});
