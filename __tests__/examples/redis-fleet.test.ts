import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, runExample } from '../support/programs';
import { describeWith, HOST, redisCli, startRedis, useServer } from '../support/servers';

describeWith('redis', 'redis-fleet', () => {
  const server = useServer(startRedis);

  test('prints what it says it does, and leaves no key behind', async () => {
    const source = readFileSync(join(ROOT, 'examples/redis-fleet.ts'), 'utf8');
    const promised = source.split('// Output:\n')[1].replace(/^\/\/ /gm, '');
    const env = { REDIS_URL: `redis://${HOST}:${server().port}` };

    expect(await runExample('redis-fleet', [], { env })).toEqual({ stdout: promised, stderr: '' });
    expect(await redisCli(server().port, 'DBSIZE')).toBe('0');
  });
});
