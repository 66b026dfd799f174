import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const FLAGS = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext'.split(' ');

function compile(suffix, ...flags) {
  const files = readdirSync(__dirname)
    .filter((name) => name.endsWith(suffix))
    .map((name) => join(__dirname, name));
  const { stdout, status } = spawnSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), ...FLAGS, ...flags, ...files],
    { encoding: 'utf8' },
  );
  return { stdout, status };
}

test('generics, overloads and `this` survive, callbacks are inferred, and mistakes do not compile', () => {
  expect(compile('.types.ts')).toEqual({ stdout: '', status: 0 });
});

test('an option that may be absent is not taken for given', () => {
  const flags = ['--exactOptionalPropertyTypes', '--noImplicitAny', 'false'];
  expect(compile('.exact.ts', ...flags)).toEqual({ stdout: '', status: 0 });
});
