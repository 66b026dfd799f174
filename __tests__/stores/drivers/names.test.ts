import { memoize } from 'memofold';
import { until } from '../../support/processes';
import { BACKENDS, connect, describeWith, useServer } from '../../support/servers';

const TEXTS = [
  'a',
  'A',
  'a:b',
  'a:',
  'a:@a',
  'a b',
  '*',
  'a*',
  '?',
  '[a]',
  '\\',
  '%',
  '%61',
  '_',
  '{a}',
  `'; DROP TABLE memofold; --`,
  '"',
  '\r\nflush_all\r\n',
  'a\0',
  'a\0b',
  '\ud800',
  '\ufffd',
  '字😀',
  '__proto__',
  'x'.repeat(10_000),
  `${'x'.repeat(9_999)}y`,
];

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, `any text on ${title}`, () => {
    const server = useServer(start);
    let connection;
    beforeAll(async () => void (connection = await connect(server().target)));
    afterAll(() => connection.end());

    /** How a text is used, and the reset that must reach its entry alone. */
    const USES = {
      name: (text) => ({ name: text, reset: (handle) => handle.reset() }),
      namespace: (text) => ({ namespace: text, reset: (handle) => handle.reset() }),
      key: (text) => ({ argument: text, reset: (handle) => handle.reset(text) }),
      tag: (text, at) => ({ argument: at, tags: [text], reset: (handle) => handle.resetTag(text) }),
      prefix: (text) => ({
        prefix: text,
        reset: (handle, store) => (software === 'memcached' ? handle.reset() : store.clear()),
      }),
    };

    test.each(Object.entries(USES))('works as a %s, and meets no other', async (role, use) => {
      const runs = TEXTS.map(() => 0);
      const shared = connection.store({ prefix: role, timeout: 20_000 });
      const cases = TEXTS.map((text, at) => {
        const { prefix, argument = 1, reset, ...options } = use(text, at);
        const store = prefix ? connection.store({ prefix, timeout: 20_000 }) : shared;
        const handle = memoize<(argument: unknown) => Promise<string>>(
          async () => (runs[at]++, text),
          { name: 'name', store, onError: 'throw', ...options },
        );
        return { call: () => handle(argument), reset: () => reset(handle, store) };
      });
      const callAll = () => Promise.all(cases.map(({ call }) => call()));

      expect(await callAll()).toEqual(TEXTS);
      for (const [at, { reset }] of cases.entries()) {
        await reset();
        expect(await callAll()).toEqual(TEXTS);
        expect(runs).toEqual(TEXTS.map((_, other) => (other <= at ? 2 : 1)));
      }
    });

    if (software === 'memcached') return;

    test('works as the prefix of a broadcast', async () => {
      for (const prefix of ['a b', `'"`, '*', 'a\0', 'x'.repeat(10_000)]) {
        let runs = 0;
        const [copier, resetter] = [600_000, undefined].map((localTtl) => {
          const store = connection.store({ prefix, timeout: 20_000 });
          return memoize(async () => ++runs, { name: prefix, store, localTtl, onError: 'throw' });
        });
        await copier();
        await resetter.reset();
        await until(async () => (await copier()) === 2, 10_000);
      }
    });

    test('a hit equals the miss, in type too', async () => {
      const value = { date: new Date(0), map: new Map([[1n, undefined]]), text: 'é'.repeat(5_000) };
      const store = connection.store({ timeout: 20_000 });
      await memoize(async () => value, { name: 'types', store })();

      expect(await memoize(async () => ({}), { name: 'types', store })()).toEqual(value);
    });
  });
}
