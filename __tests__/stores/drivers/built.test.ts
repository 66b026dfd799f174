import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

function node(args: string[], cwd = '.') {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

test('the real clients fit the built types', () => {
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node';
  const file = join(__dirname, 'clients.types.ts');
  const tsc = require.resolve('typescript/bin/tsc');

  expect(node([tsc, ...flags.split(' '), file])).toEqual({ status: 0, output: '' });
}, 180_000);

describe('with no client installed', () => {
  let project: string;
  beforeAll(() => {
    project = mkdtempSync(join(tmpdir(), 'memofold-bare-'));
    const copy = (from, to) => cpSync(from, join(project, to), { recursive: true });
    for (const path of ['package.json', 'dist']) copy(path, `node_modules/memofold/${path}`);
    for (const name of ['mitt', 'fast-json-stable-stringify']) {
      copy(`node_modules/${name}`, `node_modules/${name}`);
    }
  });
  afterAll(() => rmSync(project, { recursive: true, force: true }));

  test.each(['import', 'require'])('%s loads each store, and memcached names its own', (load) => {
    const script = `(async () => {
      await ${load}('memofold/stores');
      await ${load}('memofold/stores/redis');
      await ${load}('memofold/stores/postgres');
      const { memoize } = await ${load}('memofold');
      const { memcachedStore } = await ${load}('memofold/stores/memcached');
      const store = memcachedStore({ servers: ['cache.invalid:1'] });
      const onError = ({ code, message }) => console.log(code, message);
      console.log(await memoize(async () => 'answered', { name: 'f', store, onError })());
    })()`;

    expect(node(['--eval', script], project)).toEqual({
      status: 0,
      output: expect.stringMatching(/^UNSUPPORTED .*npm install memcache-client.*\nanswered\n$/s),
    });
  });
});
