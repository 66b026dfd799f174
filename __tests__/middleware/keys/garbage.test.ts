// What the garbage collector takes, in one process that can run it.
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../../support/folders';
import { ROOT, runNode } from '../../support/programs';

/** Each gives a function of one object, and the handle behind it. `kept` stays alive. */
const CASES = {
  'one object': 'direct(weak(echo))',
  'a function': 'direct(weak(echo))',
  'the first of two': 'via(weak(echo), (object) => [object, kept])',
  'the second of two': 'via(weak(echo), (object) => [kept, object])',
  'after a primitive': 'via(weak(echo), (object) => [1, object, NaN])',
  'an async result': 'direct(weak(async (object) => ({ object })))',
  'a result too large to search':
    'direct(weak((object) => Array.from({ length: 10_001 }, () => ({ object }))))',
  'a result that can be read once': 'direct(weak((object) => [object].values(), { onError() {} }))',
  'the result of `key`':
    'via(weak(echo, { key: ({ object }) => object }), (object) => [{ object }])',
  byReference:
    'via(weak(echo, { key: (object, rest) => [m.byReference(object), rest] }), (object) => [object, { a: 1 }])',
  'limits, a lifetime and tags':
    "direct(weak(echo, { maxSize: 99, ttl: 1e7, tags: ['t'], stampede: true }))",
  'adaptive eviction': "direct(weak(echo, { maxSize: 99, eviction: 'adaptive' }))",
  'a budget': 'direct(weak(echo, { budget: m.createBudget({ maxBytes: 1e9 }) }))',
  dependencies: 'direct(m.memoize(echo, { use: [m.dependencies(), m.weakKeys()] }))',
  batched: 'direct(weak(m.batched(async (objects) => objects.map(echo))))',
  'a memoizer': 'direct(m.createMemoizer({ use: [m.weakKeys()] }).memoize(echo))',
  'a method': "direct(m.memoOf(new Repository(), 'find'))",
};

const PROGRAM = `
  import * as m from './lib/index';

  const kept = {};
  const echo = (...args) => ({ args });
  const weak = (fn, options) => m.memoize(fn, { use: [m.weakKeys()], ...options });
  const via = (handle, argsOf) => ({ handle, call: (object) => handle(...argsOf(object)) });
  const direct = (handle) => via(handle, (object) => [object]);
  class Repository { find(object) { return [object, this]; } }
  m.memoizeMethod(Repository, 'find', { use: [m.weakKeys()] });

  // A WeakRef holds its target until the current task ends, and finalizers run in later ones.
  async function collectUntil(isDone) {
    for (let round = 0; round < 20 && !isDone(); round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
  }

  async function use(call, object) {
    await call(object);
    await call(object);
    return new WeakRef(object);
  }

  const facts = {};
  const cases = { ${Object.entries(CASES).map(([name, source]) => `${JSON.stringify(name)}: ${source}`)} };
  for (const [name, { handle, call }] of Object.entries(cases)) {
    const result = new WeakRef(await call(kept));
    const dropped = await use(call, name === 'a function' ? () => {} : {});
    const before = handle.stats().size;
    await collectUntil(() => handle.stats().size < before);
    const isKept = (await call(kept)) === result.deref();
    facts[name] = { before, after: handle.stats().size, isCollected: !dropped.deref(), isKept };
  }

  const heard = weak(echo);
  heard.on('expire', ({ key, value }) => (facts.event = [...key, value].map(String)));
  heard({}, 'id');
  await collectUntil(() => facts.event);

  const evicting = weak(echo, { maxSize: 1 });
  const evicted = new WeakRef(evicting(kept, 1));
  evicting(kept, 2);
  await collectUntil(() => false);
  facts.isEvictedResultCollected = !evicted.deref();
  console.log(JSON.stringify(facts));
`;

const at = temporaryFolder();

test('an entry goes with any of its objects, though its result refers to it, and no sooner', async () => {
  const outfile = at('program.mjs');
  buildSync({
    stdin: { contents: PROGRAM, resolveDir: ROOT },
    outfile,
    bundle: true,
    format: 'esm',
  });
  const { stdout } = await runNode(['--expose-gc', outfile]);
  const expected = { before: 2, after: 1, isCollected: true, isKept: true };
  expect(JSON.parse(stdout)).toEqual({
    ...Object.fromEntries(Object.keys(CASES).map((name) => [name, expected])),
    event: ['undefined', 'id', 'undefined'],
    isEvictedResultCollected: true,
  });
});
