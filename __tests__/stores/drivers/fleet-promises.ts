import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { until, type Member } from '../../support/processes';

/** What a busy machine may add to a bound. */
export const SLACK = 2_500;

const RESETS = [
  ['the call', {}, ['reset', 'key']],
  ['a tag', { tags: ['tag'] }, ['resetTag', 'tag']],
  ['a tag known only from the result', { tagFromResult: true }, ['resetTag', 'of key:old']],
  ['everything', {}, ['reset']],
] as const;

export const ask = (members: Member[], command: string, ...args: unknown[]) =>
  Promise.all(members.map((member) => member.call(command, ...args)));

export const runsOf = async (members: Member[]) =>
  (await ask(members, 'runs')).reduce((a, b) => a + b);

export const setUp = (members: Member[], storeOptions = {}, options = {}) =>
  ask(members, 'setUp', { prefix: randomUUID(), timeout: 20_000, ...storeOptions }, options);

/** Starts a call, and returns once its function is running and held. */
async function beginHeld(member: Member) {
  await member.call('hold');
  const answer = member.call('get', 'key');
  answer.catch(() => {});
  await until(() => member.call('runs'));
  return { answer };
}

export async function timed(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

interface Fleet {
  /** Processes that run member.ts on one store. */
  members(): Member[];
  another(): Promise<Member>;
  hasBroadcast: boolean;
}

/** The tests of what processes that share a working store are promised. */
export function keepsFleetPromises(fleet: Fleet): void {
  let members: Member[];
  beforeAll(() => void (members = fleet.members()));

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
    const holder = await fleet.another();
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

  // Without a broadcast, the bound is localTtl.
  test.each(RESETS)('local copies go after a reset of %s', async (_, options, reset) => {
    const localTtl = fleet.hasBroadcast ? 600_000 : 500;
    await setUp(members, {}, { ...options, localTtl });
    await ask(members, 'get', 'key');
    await ask(members, 'get', 'key');
    await ask(members, 'setSource', 'new');
    await members[0].call('handle', ...reset);
    expect(await members[0].call('get', 'key')).toBe('key:new');

    if (!fleet.hasBroadcast) await sleep(localTtl + 5);
    else await until(async () => !(await ask(members, 'get', 'key')).includes('key:old'), SLACK);
    expect(await ask(members, 'get', 'key')).toEqual(members.map(() => 'key:new'));
  });
}
