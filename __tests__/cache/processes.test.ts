import { join } from 'node:path';
import { useProcesses, type Member } from '../support/processes';
import { BACKENDS, describeWith, useServer } from '../support/servers';
import { HOUR, range } from './behaviour/subject';

const spawn = useProcesses(join(__dirname, 'member.ts'));

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, `four processes on ${title}`, () => {
    const server = useServer(start);
    let members: Member[];
    beforeAll(async () => void (members = await spawn(4, server().target)));
    afterAll(() => Promise.all(members.map((member) => member.kill())));

    const call = (method, ...args) => members[0].call('call', method, ...args);
    const everyone = (command, args: (at: number) => unknown[]) =>
      Promise.all(members.map((member, at) => member.call(command, ...args(at))));

    test('lose none of 250 increments, appends and updates each, and keep the lifetime', async () => {
      await call('writeMany', Object.entries({ count: 0, text: '', tally: {} }), { ttl: HOUR });
      const writtenBy = performance.now();
      const results = await everyone('change', (at) => ['abcd'[at], 250]);
      const elapsed = performance.now() - writtenBy;

      const counts = results.flatMap(([own]) => own).sort((a, b) => a - b);
      expect(counts).toEqual(range(1_000).map((n) => n + 1));
      const entries = await Promise.all(
        ['count', 'text', 'tally'].map((key) => call('readEntry', key)),
      );
      const [count, text, tally] = entries.map(({ value }) => value);
      expect(count).toBe(1_000);
      expect([...text].sort().join('')).toBe([...'abcd'].map((one) => one.repeat(250)).join(''));
      expect(tally).toEqual({ a: 250, b: 250, c: 250, d: 250 });
      for (const { ttlRemaining } of entries) {
        expect(ttlRemaining).toBeLessThan(HOUR - elapsed / 2);
        expect(ttlRemaining).toBeGreaterThan(HOUR / 2);
      }
    }, 180_000);

    test('race to add and to compareAndSet, and exactly one wins each time', async () => {
      for (const key of range(15)) {
        const added = await everyone('call', (at) => ['add', key, at]);
        expect(added.filter(Boolean)).toHaveLength(1);
        const { value, token } = await call('readEntry', key);
        expect(value).toBe(added.indexOf(true));

        const set = await everyone('call', (at) => ['compareAndSet', key, 10 + at, token]);
        expect(set.filter(Boolean)).toHaveLength(1);
        expect(await call('read', key)).toBe(10 + set.indexOf(true));
      }
    });

    test('compute a fetch once', async () => {
      expect(new Set(await everyone('fetch', () => ['key'])).size).toBe(1);
      expect(await call('read', ['key', 'runs'])).toBe(1);
    });

    test('hold a lock one at a time', async () => {
      await everyone('countUnderLock', () => [15]);
      expect(await call('read', 'guarded')).toBe(60);
    });

    test('get a lock when its ttl is over, after its holder was killed', async () => {
      const holder = members.pop()!;
      const askedAt = performance.now();
      const token = await holder.call('call', 'lock', 'job', { ttl: 600 });
      await holder.kill();
      const successor = await call('lock', 'job', { ttl: HOUR, wait: 30_000 });
      expect(performance.now() - askedAt).toBeGreaterThan(500);
      expect(await call('unlock', 'job', token)).toBe(false);
      expect(await members[1].call('call', 'lock', 'job')).toBeUndefined();
      expect(await call('unlock', 'job', successor)).toBe(true);
    });

    test('exit by themselves once their stores are closed', async () => {
      expect(await Promise.all(members.map((member) => member.leave()))).toEqual([0, 0, 0]);
    });
  });
}
