import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until, useProcesses, type Member } from '../../support/processes';
import { BACKENDS, describeWith, REDIS_PACKAGES, useServer } from '../../support/servers';

const spawn = useProcesses(join(__dirname, 'member.ts'));

/** What a busy machine may add to a bound. */
const SLACK = 2_500;

const RESETS = [
  ['the call', {}, ['reset', 'key']],
  ['a tag', { tags: ['tag'] }, ['resetTag', 'tag']],
  ['a tag known only from the result', { tagFromResult: true }, ['resetTag', 'of key:old']],
  ['everything', {}, ['reset']],
] as const;

const ask = (members: Member[], command: string, ...args: unknown[]) =>
  Promise.all(members.map((member) => member.call(command, ...args)));

const runsOf = async (members: Member[]) => (await ask(members, 'runs')).reduce((a, b) => a + b);

const setUp = (members: Member[], storeOptions = {}, options = {}) =>
  ask(members, 'setUp', { prefix: randomUUID(), timeout: 20_000, ...storeOptions }, options);

/** Starts a call, and returns once its function is running and held. */
async function beginHeld(member: Member) {
  await member.call('hold');
  const answer = member.call('get', 'key');
  answer.catch(() => {});
  await until(() => member.call('runs'));
  return { answer };
}

async function timed(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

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

    test('50 calls in each on a cold key are one run', async () => {
      await setUp(members, { leaseTtl: 60_000 });
      await ask(members, 'hold');
      const answers = ask(members, 'getMany', Array(50).fill('key'));
      await until(() => runsOf(members));
      await sleep(200);
      await ask(members, 'release');

      expect((await answers).flat()).toEqual(Array(50 * members.length).fill('key:old'));
      expect(await runsOf(members)).toBe(1);
      expect((await ask(members, 'faults')).flat()).toEqual([]);
    });

    test('100 cold keys asked for everywhere at once are 100 runs', async () => {
      await setUp(members, { leaseTtl: 60_000 });
      const keys = Array.from({ length: 100 }, (_, index) => `key ${index}`);
      const answers = await ask(members, 'getMany', keys);

      expect(answers).toEqual(members.map(() => keys.map((key) => `${key}:old`)));
      expect(await runsOf(members)).toBe(100);
    });

    describe.each([undefined, 600_000])('with localTtl %s', (localTtl) => {
      test.each(RESETS)('a reset of %s beats a run elsewhere', async (_, options, reset) => {
        await setUp(members, { leaseTtl: 60_000 }, { ...options, localTtl });
        const [computer, resetter] = members;
        const { answer } = await beginHeld(computer);
        await ask(members, 'setSource', 'new');
        await resetter.call('handle', ...reset);
        await computer.call('release');

        expect(await answer).toBe('key:old');
        expect(await ask(members, 'handle', 'has', 'key')).not.toContain(true);
        expect(await ask(members, 'get', 'key')).toEqual(members.map(() => 'key:new'));
        expect((await ask(members, 'faults')).flat()).toEqual([]);
      });
    });

    test('when the holder is killed, one other takes over within leaseTtl', async () => {
      const [holder] = await spawn(1, server().target);
      await setUp([holder, ...members], { leaseTtl: 1_500 });
      await ask(members, 'setSource', 'new');
      await beginHeld(holder);
      const answers = ask(members, 'get', 'key');
      await holder.kill();

      expect(await timed(() => answers)).toBeLessThan(1_500 + SLACK);
      expect(await answers).toEqual(members.map(() => 'key:new'));
      expect(await runsOf(members)).toBe(1);
    });

    test('a function that outlasts its lease runs once', async () => {
      await setUp(members, { leaseTtl: 2_000 });
      const { answer } = await beginHeld(members[0]);
      const answers = ask(members.slice(1), 'get', 'key');
      await sleep(3_000);
      await members[0].call('release');

      expect([await answer, ...(await answers)]).toEqual(members.map(() => 'key:old'));
      expect(await runsOf(members)).toBe(1);
    });

    // memcached has no broadcast, so there the bound is localTtl.
    test.each(RESETS)('local copies go after a reset of %s', async (_, options, reset) => {
      const localTtl = software === 'memcached' ? 500 : 600_000;
      await setUp(members, {}, { ...options, localTtl });
      await ask(members, 'get', 'key');
      await ask(members, 'get', 'key');
      await ask(members, 'setSource', 'new');
      await members[0].call('handle', ...reset);
      expect(await members[0].call('get', 'key')).toBe('key:new');

      if (software === 'memcached') await sleep(localTtl + 5);
      else await until(async () => !(await ask(members, 'get', 'key')).includes('key:old'), SLACK);
      expect(await ask(members, 'get', 'key')).toEqual(members.map(() => 'key:new'));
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
