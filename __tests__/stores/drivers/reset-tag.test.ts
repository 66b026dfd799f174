import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until, useProcesses, type Member } from '../../support/processes';
import { describeOnEachBinding } from '../../support/processes/sqlite-bindings';
import { BACKENDS, describeWith, useServer } from '../../support/servers';
import { ask } from './fleet-promises';

const spawn = useProcesses(join(__dirname, 'tag-member.ts'));

const all = (value: string) => Array(4).fill(value);

function workerReachesReader(start: () => Promise<Member[]>, hasBroadcast: boolean): void {
  let reader: Member;
  let worker: Member;
  beforeAll(async () => void ([reader, worker] = await start()));
  beforeEach(() => ask([reader, worker], 'open', randomUUID()));

  test.each(['resetByStore', 'resetByMemoizer'])(
    '%s ends entries in every space',
    async (reset) => {
      // On several servers, some of these lie on each.
      const ids = [1, 2, 3, 4, 5, 6];
      await reader.call('load');
      for (const id of ids) await reader.call('get', id);
      await reader.call('cache', 'write', 'key', 'only copy', { tags: ['user:2'] });
      await reader.call('setSource', 'new');
      for (const id of ids.slice(1)) {
        expect(await reader.call('get', id)).toEqual(all('old'));
        await worker.call(reset, `user:${id}`);
        expect(await reader.call('get', id)).toEqual(['new', 'new', 'new', 'old']);
      }
      await worker.call(reset, 'user:1');
      expect(await reader.call('get', 1)).toEqual(all('new'));
      expect(await reader.call('cache', 'read', 'key')).toBe('only copy');
    },
  );

  test('it beats runs in flight', async () => {
    await reader.call('load');
    await reader.call('hold');
    const answers = reader.call('get', 1);
    await until(async () => (await reader.call('runs')) === 4);
    await reader.call('setSource', 'new');
    await worker.call('resetByStore', 'user:1');
    await reader.call('release');
    expect([await answers, await reader.call('get', 1)]).toEqual([all('old'), all('new')]);
  });

  if (!hasBroadcast) return;
  test.each([{ localTtl: 600_000 }, { hasNearTier: true }])(
    'it ends copies: %j',
    async (options) => {
      await reader.call('load', options);
      await reader.call('get', 1);
      await reader.call('setSource', 'new');
      expect(await reader.call('get', 1)).toEqual(all('old'));
      await worker.call('resetByStore', 'user:1');
      await until(async () => !(await reader.call('get', 1)).includes('old'));
    },
  );
}

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, `a worker with no function loaded, on ${title}`, () => {
    const server = useServer(start);
    workerReachesReader(() => spawn(2, server().target), software !== 'memcached');
  });
}

describeOnEachBinding('a worker with no function loaded', (runtime) => {
  let folder: string;
  beforeAll(() => void (folder = mkdtempSync(join(tmpdir(), 'memofold-'))));
  afterAll(() => rmSync(folder, { recursive: true }));
  const start = () =>
    spawn(2, { client: 'sqlite', ports: [], path: join(folder, 'cache.db') }, runtime);
  workerReachesReader(start, false);
});
