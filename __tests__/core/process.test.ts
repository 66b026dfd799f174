import { spawnSync } from 'node:child_process';

/** Runs a script against the built package, in a process that can force garbage collection. */
function run(script: string) {
  const prelude = `import { memoize, coarseClock } from 'memofold';
    const collect = async () => { for (let i = 0; i < 3; i++) { await new Promise(setImmediate); gc(); } };`;
  const { stdout, stderr, status } = spawnSync(
    process.execPath,
    ['--expose-gc', '--input-type=module', '--eval', prelude + script],
    { encoding: 'utf8', timeout: 50_000 },
  );
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return stdout.trim();
}

test('nothing keeps the process alive once no call is pending', () => {
  const script = `const hour = 3_600_000;
    console.log(await memoize(async () => 'done', { ttl: hour, timeout: hour, stampede: true, clock: coarseClock(hour) })());`;
  expect(run(script)).toBe('done');
});

test('a dropped handle is collected with its results, and so is what an entry no longer holds', () => {
  const script = `
    const [dropped, kept] = (() => {
      const options = { ttl: 1e9, maxSize: 2, tags: ['t'], clock: coarseClock(1e6) };
      const gone = memoize(() => ({}), options);
      const kept = memoize(() => ({}), options);
      const argument = new (class {})();
      const refs = [gone, gone(1), argument, kept(argument, 1)].map((value) => new WeakRef(value));
      kept(argument, 2); kept.inspect(argument, 2); kept('a', 1); kept('a', 2);
      return [refs, kept];
    })();
    await collect();
    console.log(dropped.map((ref) => ref.deref() === undefined).join(), kept.stats().size);`;
  expect(run(script)).toBe('true,true,true,true 2');
});

test('the cache causes no unhandled rejection, and hides none', () => {
  const script = `
    const unhandled = [];
    process.on('unhandledRejection', (reason) => unhandled.push(reason));
    const fn = memoize(async (reason) => { throw reason; }, { timeout: 1e6 });
    const ignore = () => {};
    fn('handled').catch(ignore); fn('handled').catch(ignore);
    fn('first'); fn('first').catch(ignore);
    fn('joined').catch(ignore); fn('joined');
    await collect();
    console.log(unhandled.sort().join());`;
  expect(run(script)).toBe('first,joined');
});

test('a recursive function can go 1,000 calls deep', () => {
  const script = `const sum = memoize((n) => (n === 0 ? 0 : n + sum(n - 1))); console.log(sum(1000));`;
  expect(run(script)).toBe('500500');
});

test('a snapshot that has expired by the time a new process loads it is a miss', () => {
  const dump = run(
    `const fn = memoize(() => 'old', { ttl: 2000 }); fn(); console.log(JSON.stringify(fn.dump()));`,
  );
  const loadAfter = (delay: number) =>
    run(`const dump = ${dump}; Date.now = () => dump.entries[0].storedAt + ${delay};
      const fn = memoize(() => 'new', { ttl: 2000 }); fn.load(dump); console.log(fn());`);
  expect([loadAfter(1000), loadAfter(4000)]).toEqual(['old', 'new']);
});

test('a cache that has overflowed the stack still fires events', () => {
  // Each length of padding makes the stack run out at another point of a write.
  const script = `
    const heard = new Set();
    for (let padding = 0; padding < 150; padding++) {
      const descend = memoize(
        (level, isLeaf) => (isLeaf ? 0 : descend(level, true) + descend(level + 1)),
        { onError() {} },
      );
      let stores = 0;
      descend.on('store', () => stores++);
      try { Reflect.apply(() => descend(0), null, new Array(padding)); } catch {}
      descend.reset();
      stores = 0;
      descend(0, true);
      heard.add(stores);
    }
    console.log([...heard].join());`;
  expect(run(script)).toBe('1');
});
