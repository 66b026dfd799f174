import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { useProcesses, type Member } from '../../../support/processes';
import { BINDINGS, describeIfInstalled } from '../../../support/processes/sqlite-bindings';
import { keepsFleetPromises } from '../fleet-promises';

const runtimes = BINDINGS.flatMap(({ runtime }) => runtime ?? []);

describeIfInstalled(runtimes[0], 'processes on one SQLite file, with every binding at once', () => {
  const spawn = useProcesses(join(__dirname, '../member.ts'));
  let folder: string;
  let members: Member[];
  let count = 0;

  async function another() {
    const target = { client: 'sqlite' as const, ports: [], path: join(folder, 'cache.db') };
    return (await spawn(1, target, runtimes[count++ % runtimes.length]))[0];
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'memofold-'));
    members = await Promise.all(Array.from({ length: 4 }, another));
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  keepsFleetPromises({ members: () => members, another, hasBroadcast: false });
});
