import fc from 'fast-check';
import { memoize } from 'memofold';
import { failure, faults } from '../support/calls';
import { runs } from '../support/property';
import { anyValue, fingerprint } from '../support/values';

test('the first caller, a joined one, a hit and a look each get their own copy', async () => {
  const original = { list: [1], bytes: Uint8Array.of(1) };
  const fn = memoize(async () => original, { copyOnRead: true });
  const copies = [
    ...(await Promise.all([fn(), fn()])),
    await fn(),
    fn.peek()!,
    fn.inspect()!.value,
    fn.entries()[0].value,
  ];
  for (const copy of [...copies, original]) {
    expect(copy).toEqual({ list: [1], bytes: Uint8Array.of(1) });
    copy.list.push(2);
    copy.bytes.fill(2);
  }
  expect(await fn()).toEqual({ list: [1], bytes: Uint8Array.of(1) });
});

test('any by-value kind is copied whole', () => {
  fc.assert(
    fc.property(anyValue, (value) => {
      const copy = memoize(() => [value], { copyOnRead: true, onError: 'throw' })()[0];
      return (
        fingerprint(copy) === fingerprint(value) && (Object(value) !== value || copy !== value)
      );
    }),
    runs(1_000),
  );
});

test('cycles are kept, at any depth', () => {
  type Link = { next?: Link; owners?: Map<Link, Link> };
  const head: Link = {};
  let tail = head;
  for (let count = 0; count < 50_000; count++) tail = tail.next = {};
  head.owners = new Map([[head, tail]]);
  tail.next = head;
  const copy = memoize(() => head, { copyOnRead: true })();
  expect([copy !== head, copy.owners!.get(copy)!.next === copy]).toEqual([true, true]);
});

test('another class instance passes by reference, which is reported once', () => {
  class Connection {}
  const { onError, seen } = faults();
  const connection = new Connection();
  const fn = memoize(() => ({ connection }), { copyOnRead: true, onError });
  expect([fn(), fn()].map((result) => result.connection === connection)).toEqual([true, true]);
  expect(seen.map(({ error }) => error)).toEqual([failure('UNCOPYABLE', /Connection/)]);
});

test("a function of one's own makes the copies", () => {
  const fn = memoize(() => [1], { copyOnRead: (list) => [...list, 0] });
  expect([fn(), fn()]).toEqual([
    [1, 0],
    [1, 0],
  ]);
});
