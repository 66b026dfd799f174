import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { BINDINGS, describeIfInstalled, hasOwnSqlite } from '../support/processes/sqlite-bindings';
import { ROOT, runExample } from '../support/programs';

const example = join(ROOT, 'examples/resume-after-kill.ts');
const { runtime } = BINDINGS.find(({ name }) => name === 'node:sqlite')!;

describeIfInstalled(runtime, 'resume-after-kill, with node:sqlite', () => {
  test('prints what it says it does', async () => {
    const promised = readFileSync(example, 'utf8')
      .split('// Output:\n')[1]
      .replace(/^\/\/ /gm, '');
    const [node, ...flags] = runtime!.command;
    const run = promisify(execFile)(node, [...flags, '--import', 'tsx', example], { cwd: ROOT });

    expect(await run).toEqual({ stdout: promised, stderr: '' });
  });
});

test('resume-after-kill says what to install where there is no SQLite', async () => {
  const env = { NODE_OPTIONS: hasOwnSqlite ? '--no-experimental-sqlite' : '' };

  await expect(runExample('resume-after-kill', [], { env })).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('npm install better-sqlite3@12'),
  });
});
