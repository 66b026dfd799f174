import fc from 'fast-check';
import { batched, cacheKey, createMemoizer, memoize, memoized, memoOf, streamed } from 'memofold';
import * as lite from 'memofold/lite';
import { fingerprint, memoryStore, tiered } from 'memofold/stores';
import { counter, failure, faults } from '../support/calls';
import { moduleArgs, runNode } from '../support/programs';
import { runs } from '../support/property';

/** A function with exactly this text, which no compiler has touched. */
const compile = (text: string) => (0, eval)(`(${text})`);

describe('fingerprint', () => {
  test('stays the same from release to release, since stores keep it', () => {
    expect(fingerprint(compile('(x) => x + 1'), 'prompt', { b: [1n], a: new Date(0) })).toBe(
      'fp1-4211abb4f8b370cb8c881b42',
    );
  });

  test('counts a function by its text, whatever the line ends', () => {
    const [unix, windows] = ['\n', '\r\n'].map((end) => compile(`() => \`a${end}b\``));
    expect(fingerprint(unix)).toBe(fingerprint(windows));
    expect(fingerprint(unix)).not.toBe(fingerprint(compile('() => `a\nc`')));
    expect(fingerprint(unix)).not.toBe(fingerprint(String(unix)));
    unix.toString = () => 'disguised';
    expect(fingerprint(unix)).toBe(fingerprint(windows));
  });

  test.each<[string, (fn) => unknown]>([
    ['memoize', (fn) => memoize(fn)],
    ['memofold/lite', (fn) => lite.memoize(fn)],
    ['a named cache', (fn) => createMemoizer().memoize(fn, { cache: 'all' })],
    ['batched', (fn) => batched(fn)],
    ['a handle of batched', (fn) => memoize(batched(fn), { name: 'n', store: memoryStore() })],
    ['batched of a handle', (fn) => batched(memoize(fn))],
    ['streamed', (fn) => streamed(fn)],
    ['a handle of streamed', (fn) => memoize(streamed(fn))],
    ['a streamed method', (fn) => withMethod(streamed(fn)).method],
    ['a method', (fn) => withMethod(fn).method],
    ["a method's handle", (fn) => memoOf(withMethod(fn), 'method')],
    ['a batched method', (fn) => withMethod(batched(fn)).method],
  ])('sees through %s', (_, wrap) => {
    const original = async (ids: number[]) => ids;
    expect(fingerprint(wrap(original))).toBe(fingerprint(original));
  });

  function withMethod(method) {
    const object = { method };
    createMemoizer().memoizeMethod(object, 'method');
    return object;
  }

  test('counts data by value', () => {
    class Model {
      constructor(readonly id: string) {}
      [cacheKey]() {
        return this.id;
      }
    }
    const of = (id: string) => fingerprint({ model: new Model(id), top: 1 });
    expect(of('small')).toBe(fingerprint({ top: 1, model: new Model('small') }));
    expect(of('small')).not.toBe(of('large'));
  });

  test('is equal exactly when the parts would be the same call', () => {
    const leaf = fc.constantFrom(
      0,
      1,
      '1',
      '',
      'a',
      'a,1',
      1n,
      null,
      undefined,
      NaN,
      '\ud800',
      '\ud801',
    );
    const part = fc.oneof(
      leaf,
      fc.array(leaf, { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('a', 'b'), leaf),
      fc.constantFrom(compile('() => 1'), compile('() => 2')),
    );
    const lists = fc.array(fc.array(part, { minLength: 1, maxLength: 2 }), { minLength: 40 });
    fc.assert(
      fc.property(lists, (all) => {
        const model = memoize(counter());
        const groupsBy = (name) =>
          all.map((parts) => name(...parts)).map((id, _, ids) => ids.indexOf(id));
        expect(groupsBy(fingerprint)).toEqual(groupsBy(model));
      }),
      runs(50),
    );
  });

  test.each<[string, unknown[], RegExp]>([
    ['no parts', [], /no parts/],
    ['a bound function', ['v1', counter().bind(null)], /Part 2 .* bound or native/],
    ['a native function', [Math.max], /bound or native/],
    ['a handle of a bound function', [memoize(counter().bind(null))], /bound or native/],
    ['a function inside data', [{ tool: counter() }], /a function.* a part of its own/],
    ['a class instance', [new (class Client {})()], /Client.*cacheKey/],
    ['a named cache', [createMemoizer({ caches: { all: {} } }).cache('all')], /named cache/],
  ])('refuses %s', (_, parts, message) => {
    expect(() => fingerprint(...parts)).toThrow(failure('INVALID_ARGUMENT', message));
  });
});

describe('a constant version', () => {
  test('never answers with what another version has stored, across edits and restarts', async () => {
    const edit = fc.record({
      factor: fc.constantFrom(2, 3),
      offset: fc.constantFrom(0, 1),
      ids: fc.array(fc.constantFrom(1, 2)),
    });
    const scripts = fc.array(edit, { maxLength: 8 });
    const option = fc.constantFrom('version', 'namespace');
    await fc.assert(
      fc.asyncProperty(option, scripts, async (option, edits) => {
        const store = memoryStore();
        /** For each slot, the script that has filled it. */
        const slots = new Map<string, string>();
        for (const { factor, offset, ids } of edits) {
          const fn = compile(`(offset) => async (id) => id * ${factor} + offset`)(offset);
          const options = { name: 'f', store, [option]: fingerprint(fn, offset) };
          const get = memoize(fn, { ...options, onError: 'throw' });
          const script = `${factor} ${offset}`;
          for (const id of ids) {
            const slot = option === 'version' ? `${id}` : `${id} ${script}`;
            get.resetStats();
            expect(await get(id)).toBe(id * factor + offset);
            expect(get.stats().hits).toBe(slots.get(slot) === script ? 1 : 0);
            slots.set(slot, script);
          }
        }
        await store.close();
      }),
      runs(40),
    );
  });

  test.each([0, 2, 'v2'])('%p is the token that a function would give', (version) => {
    const old = memoize(counter(), { name: 'f', version });
    old();
    expect(old.inspect()).toMatchObject({ version });
    const answerUnder = (other) => {
      const get = memoize(() => 'computed', { name: 'f', version: other });
      get.load(old.dump());
      return get();
    };
    const others = [version, () => version, 'other', undefined];
    expect(others.map(answerUnder)).toEqual([1, 1, 'computed', 'computed']);
  });

  test.each(['', NaN, true, {}, async () => 1])('%p is refused', (version) => {
    const refusal = failure('INVALID_OPTION', /`version` must be/);
    expect(() => memoize(counter(), { version: version as never })).toThrow(refusal);
  });

  test("on a method, only a string of the method's own names a property", () => {
    const app = createMemoizer({ version: 'revision', caches: { all: { version: 'revision' } } });
    const print = fingerprint('prompt');
    class Report {
      revision = 7;
      @memoized({ version: 'revision' }) named() {}
      @memoized({ version: 2 }) number() {}
      @memoized({ version: print }) printed() {}
      @app.memoized inherited() {}
      @app.memoized({ cache: 'all', shared: true }) cached() {}
      @app.memoized({ version: 'revision' }) overridden() {}
      @memoized({ version: 'v2' }) mistaken() {}
    }
    const report = new Report();
    const names = ['named', 'number', 'printed', 'inherited', 'cached', 'overridden'] as const;
    const versions = names.map((name) => (report[name](), memoOf(report, name).inspect()!.version));
    expect(versions).toEqual([7, 2, print, 'revision', 'revision', 7]);
    expect(() => report.mistaken()).toThrow(failure('INVALID_OPTION', /`version: \(\) => "v2"`/));
  });
});

describe('two functions of one name on a store', () => {
  const user = async (id: number) => `user ${id}`;
  const order = async (id: number) => `order ${id}`;
  const tenant = () => 'acme';

  /** The advice that is given while `make` runs. What it returns is alive until then. */
  function adviceOn(make: (options) => unknown) {
    const { onError, seen } = faults();
    make({ name: 'find', store: memoryStore(), onError });
    return seen.map(({ code, source }) => `${source} ${code}`);
  }

  const pair =
    (first: object, second: object = first) =>
    (options) => [
      memoize(user, { ...options, ...first }),
      memoize(order, { ...options, ...second }),
    ];

  test.each<[string, (options) => unknown]>([
    ['plain', pair({})],
    ['with one namespace and version', pair({ namespace: 'acme', version: 2 })],
    ['with one namespace function', pair({ namespace: tenant })],
    ['three of them', (options) => [pair({})(options), memoize(async () => 1, options)]],
    ['streamed', (o) => [user, order].map((fn) => memoize(streamed(fn as never), o))],
    ['behind tiers', (o) => pair({}, { store: tiered([memoryStore(), o.store]) })(o)],
    ['batched', (o) => [async (a) => a, async (b) => [b]].map((fn) => memoize(batched(fn), o))],
  ])('draw advice once: %s', (_, make) => {
    expect(adviceOn(make)).toEqual(['advice NAME_CLASH']);
  });

  test.each<[string, (options) => unknown]>([
    ['the same text', (o) => [memoize(user, o), memoize(compile(String(user)), o)]],
    ['another name', pair({}, { name: 'order' })],
    ['another namespace', pair({}, { namespace: 'orders' })],
    ['another namespace function', pair({ namespace: tenant }, { namespace: () => 'other' })],
    ['another version', pair({ version: 1 }, { version: 2 })],
    ['another store', pair({}, { store: memoryStore() })],
    ['no text to compare', (o) => [memoize(user, o), memoize(order.bind(null), o)]],
    [
      'one named cache',
      ({ name, ...options }) => {
        const app = createMemoizer(options);
        return [user, order].map((fn) => app.memoize(fn, { cache: name } as never));
      },
    ],
  ])('draw none with %s', (_, make) => {
    expect(adviceOn(make)).toEqual([]);
  });

  test('draw none once the first has been collected', async () => {
    const source = `
      import { memoize } from 'memofold';
      import { memoryStore } from 'memofold/stores';
      const store = memoryStore();
      const onError = (error, { name }) => console.log(name, error.code);
      const make = (name, text) => memoize(new Function(text), { name, store, onError });
      globalThis.kept = make('kept', 'return 1');
      (() => void make('dropped', 'return 1'))();
      for (let round = 0; round < 3; round++) await new Promise(setImmediate).then(() => gc());
      for (const name of ['kept', 'dropped']) make(name, 'return 2');`;
    const { stdout } = await runNode(['--expose-gc', ...moduleArgs(source)]);
    expect(stdout.trim()).toBe('kept NAME_CLASH');
  });
});
