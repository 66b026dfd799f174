import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { until, useProcesses, type Member } from '../../support/processes';
import { BACKENDS, describeWith, REDIS_PACKAGES, useServer } from '../../support/servers';
import { ask, keepsFleetPromises, runsOf, setUp, SLACK, timed } from './fleet-promises';

const spawn = useProcesses(join(__dirname, 'member.ts'));

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, `processes on ${title}`, () => {
    const server = useServer(start);
    let members: Member[];

    // On Redis, each process has a different client.
    beforeAll(async () => {
      const { target } = server();
      const clients = software === 'redis' ? REDIS_PACKAGES : Array(4).fill(target.client);
      members = (
        await Promise.all(clients.map((client) => spawn(1, { ...target, client })))
      ).flat();
    });

    keepsFleetPromises({
      members: () => members,
      another: async () => (await spawn(1, server().target))[0],
      hasBroadcast: software !== 'memcached',
    });

    describe.each([
      ['frozen', 'freeze', 'thaw'],
      ['killed, and restarted empty', 'kill', 'restart'],
    ])('when the server is %s', (_, fail, recover) => {
      const timeout = 400;

      /** Whether a new key, asked for by each process in turn, is computed once. */
      async function isShared() {
        const [key, before] = [randomUUID(), await runsOf(members)];
        for (const member of members) await member.call('get', key);
        return (await runsOf(members)) === before + 1;
      }

      test('calls are answered in time, the fault is reported, and caching resumes', async () => {
        const circuitBreaker = { errorThreshold: 3, probeInterval: 300 };
        await setUp(members, { timeout, circuitBreaker }, { localTtl: 600_000 });
        await until(isShared);
        const before = await ask(members, 'faults');
        await server()[fail]();
        try {
          for (let round = 0; round < 3; round++) {
            const keys = Array.from({ length: 20 }, (_, index) => `${round}.${index}`);
            const answers = ask(members, 'getMany', keys);
            expect(await timed(() => answers)).toBeLessThan(2 * timeout + SLACK);
            expect(await answers).toEqual(members.map(() => keys.map((key) => `${key}:old`)));
          }
          expect(await ask(members, 'breaker')).not.toContain('closed');
          for (const [index, faults] of (await ask(members, 'faults')).entries()) {
            expect(String(faults.slice(before[index].length))).toMatch(/STORE_(TIMEOUT|FAILED)/);
          }
          const resets = members.map((member) =>
            member.call('handle', 'reset').catch((e) => e.code),
          );
          for (const code of await Promise.all(resets)) expect(code).toMatch(/^STORE_/);
        } finally {
          await server()[recover]();
        }
        await until(isShared);
        expect(members.map(({ output }) => output).join('')).toBe('');
      });
    });

    test('close() returns while the server is frozen, and then each process exits', async () => {
      await setUp(members, {}, { localTtl: 600_000 });
      await ask(members, 'get', 'key');
      server().freeze();
      const closing = await timed(() => ask(members, 'closeStore')).finally(() => server().thaw());
      expect(closing).toBeLessThan(SLACK);

      const codes = await Promise.all(members.map((member) => member.leave()));
      expect(codes).toEqual(members.map(() => 0));
      expect(members.map(({ output }) => output).join('')).toBe('');
    });
  });
}
