import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

test('generics, overloads and `this` survive, callbacks are inferred, and mistakes do not compile', () => {
  const flags = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext'.split(' ');
  const files = ['memoize', 'cache', 'inference', 'released'].map((name) =>
    join(__dirname, `${name}.types.ts`),
  );
  const { stdout, status } = spawnSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), ...flags, ...files],
    { encoding: 'utf8' },
  );
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
