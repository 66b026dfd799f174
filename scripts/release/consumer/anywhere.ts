import { createMemoizer, memoize, memoized, MemoizeError, memoOf } from 'memofold';
import * as lite from 'memofold/lite';
import { statsd } from 'memofold/telemetry';
import { manualClock } from 'memofold/testing';
import { expectJson, failureOf, type Jobs } from './job.js';
import { middleware } from './middleware.js';
import { streams } from './streams.js';

/** Each maker gives equal values, which differ from those of every other. */
const MAKERS: (() => unknown)[] = [
  () => 0,
  () => -0,
  () => NaN,
  () => '0',
  () => 0n,
  () => undefined,
  () => ({ page: 1, sort: ['name'] }),
  () => ({ page: 2, sort: ['name'] }),
  () => new Date(1),
  () => new Date(2),
  () => /a/g,
  () => new Map([['a', 1]]),
  () => new Set(['a']),
  () => new Uint8Array([1]),
  () => new Int8Array([1]),
  () => new Uint8Array([1]).buffer,
  () => new URL('file:///a'),
  () => new URLSearchParams('a=1'),
  () => new URL('file:///a?a=2').searchParams,
  () => Object.assign(new URL('file:///a'), { [Symbol.for('note')]: 1 }),
];

/** The jobs that need only what every runtime has. */
export const anywhere: Jobs = {
  ...middleware,
  ...streams,

  'arguments are compared by value, also after a snapshot'() {
    let runs = 0;
    const count: (argument: unknown) => number = () => runs++;
    const first = memoize(count, { onError: 'throw' });
    const second = memoize(count, { onError: 'throw' });
    const callAll = (call: typeof count): number[] => MAKERS.map((make) => call(make()));
    const inOrder = [...MAKERS.keys()];

    expectJson([callAll(first), callAll(first)], [inOrder, inOrder]);
    second.load(JSON.parse(JSON.stringify(first.dump())));
    expectJson(callAll(second), inOrder);
  },

  async 'concurrent calls share a run, and a reset beats it'() {
    let runs = 0;
    const load = memoize(async (id: number) => `${id}:${++runs}`);
    const calls = [load(7), load(7)];
    load.reset(7);
    expectJson([await Promise.all(calls), await load(7)], [['7:1', '7:1'], '7:2']);
  },

  async 'memofold/lite shares a run, and keeps to its limit'() {
    let runs = 0;
    const load = lite.memoize(async ({ id }: { id: number }) => `${id}:${++runs}`, { maxSize: 1 });
    const shared = await Promise.all([load({ id: 7 }), load({ id: 7 })]);
    await load({ id: 8 });
    expectJson([shared, load.has({ id: 7 }), load.peek({ id: 8 })], [['7:1', '7:1'], false, '8:2']);
  },

  'entries expire and are evicted, with events'() {
    const clock = manualClock();
    const double = memoize((n: number) => 2 * n, { ttl: 1_000, maxSize: 2, clock });
    const left: unknown[] = [];
    double.on('evict', ({ key }) => left.push(['evict', key]));
    double.on('expire', ({ key }) => left.push(['expire', key]));
    for (const n of [1, 2, 1, 3]) double(n);
    clock.advance(1_000);
    double.prune();
    expectJson(left.map(String).sort(), ['evict,2', 'expire,1', 'expire,3']);
  },

  'each reader gets its own copy'() {
    const make = (): { seen: Set<number>; url: URL } => ({
      seen: new Set([1]),
      url: new URL('file:///a?b=1'),
    });
    const read = memoize(make, { copyOnRead: true, maxBytes: 10_000, onError: 'throw' });
    const first = read();
    first.seen.add(2);
    first.url.searchParams.set('b', '2');
    const { seen, url } = read();
    expectJson([[...seen], url, read.stats().hits], [[1], 'file:///a?b=1', 1]);
  },

  async 'a call that hangs times out'() {
    const hang = memoize(() => new Promise(() => {}), { timeout: 5 });
    const error = await failureOf(hang);
    expectJson([error instanceof MemoizeError, error.code], [true, 'TIMEOUT']);
  },

  'each instance has its own cache'() {
    class Counter {
      runs = 0;
      @memoized next(step: number): number {
        return (this.runs += step);
      }
    }
    const [a, b] = [new Counter(), new Counter()];
    expectJson([a.next(1), a.next(1), b.next(1), b.runs], [1, 1, 1, 1]);
    memoOf(a, 'next').reset();
    expectJson([a.next(1), b.next(1)], [2, 1]);
  },

  'a memoizer gives defaults, and resets what it made'() {
    const sent: string[] = [];
    const app = createMemoizer({ use: [statsd({ increment: (name) => void sent.push(name) })] });
    const root = app.memoize(Math.sqrt);
    expectJson([root(9), root(9)], [3, 3]);
    app.reset();
    expectJson(sent, ['memofold.miss', 'memofold.store', 'memofold.hit', 'memofold.evict']);
  },
};
