import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

test('generics, overloads and `this` survive, callbacks are inferred, and mistakes do not compile', () => {
  const flags = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext'.split(' ');
  const files = readdirSync(__dirname)
    .filter((name) => name.endsWith('.types.ts'))
    .map((name) => join(__dirname, name));
  const { stdout, status } = spawnSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), ...flags, ...files],
    { encoding: 'utf8' },
  );
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
