import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

test('values keep their types, and mistakes do not compile', () => {
  const flags = '--ignoreConfig --noEmit --strict --target es2022 --module nodenext'.split(' ');
  const { stdout, status } = spawnSync(
    process.execPath,
    [require.resolve('typescript/bin/tsc'), ...flags, join(__dirname, 'cache.types.ts')],
    { encoding: 'utf8' },
  );
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
