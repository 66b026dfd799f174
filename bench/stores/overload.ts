// Loads that a store cannot keep up with, on Redis and with default options. Each needs a process
// of its own, because its memory is the growth of that process's peak.
import { once } from 'node:events';
import { connect as dial, createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoize, type MemoizeError } from 'memofold';
import { createCache } from 'memofold/cache';
import type { Store } from 'memofold/stores';
import { HOST } from '../../__tests__/support/servers/daemon';
import { connect } from '../../__tests__/support/servers/stores';

export interface Outcome {
  /** The longest that any call waited, in milliseconds. */
  longestWait: number;
  /** How many calls ran uncached because the store was overloaded. */
  shed: number;
  /** Bytes by which the process grew, at its peak. */
  growth: number;
}

interface Trial {
  store: Store;
  onError: (error: unknown) => void;
  timed: (call: () => Promise<unknown>) => Promise<void>;
}

const HOUR = 3_600_000;

const range = (length: number): number[] => Array.from({ length }, (_, at) => at);

/** Any fault but `STORE_OVERLOADED` fails the run. */
async function measure(port: number, load: (trial: Trial) => Promise<unknown>): Promise<Outcome> {
  const connection = await connect({ client: 'ioredis', ports: [port] });
  const faults: unknown[] = [];
  const outcome = { longestWait: 0, shed: 0 };
  const before = process.memoryUsage.rss();
  await load({
    store: connection.store({ prefix: `overload${process.pid}` }),
    onError(error) {
      if ((error as MemoizeError).code === 'STORE_OVERLOADED') outcome.shed++;
      else faults.push(error);
    },
    async timed(call) {
      const startedAt = performance.now();
      await call();
      outcome.longestWait = Math.max(outcome.longestWait, performance.now() - startedAt);
    },
  });
  const growth = process.resourceUsage().maxRSS * 1_024 - before;
  await connection.end();
  if (faults.length > 0) throw faults[0];
  return { ...outcome, growth };
}

/** Cold keys at once, of a function that takes 5 s. Each must run once, and be stored. */
export const slowBurst = (port: number, count: number): Promise<Outcome> =>
  measure(port, async ({ store, onError, timed }) => {
    let runs = 0;
    const compute = (id: number): Promise<number> => (runs++, sleep(5_000, id));
    const get = memoize(compute, { name: 'slow', store, ttl: HOUR, onError });
    await timed(() => Promise.all(range(count).map((id) => get(id))));
    let stored = 0;
    for (let from = 0; from < count; from += 1_000) {
      const ids = range(Math.min(1_000, count - from)).map((at) => from + at);
      const values = await Promise.all(ids.map((id) => get.peek(id)));
      stored += values.filter((value, at) => value === ids[at]).length;
    }
    if (runs !== count || stored !== count)
      throw new Error(`Of ${count} keys, ${runs} ran and ${stored} were stored.`);
  });

/** A port that leads to `port`, and holds each reply back for `delay.ms`. */
async function delaying(port: number, delay: { ms: number }): Promise<number> {
  const proxy = createServer((client) => {
    const server = client.pipe(dial(port, HOST));
    server.on('data', (chunk) => setTimeout(() => client.write(chunk), delay.ms));
    for (const socket of [client, server]) socket.on('error', () => socket.destroy());
  });
  await once(proxy.listen(0, HOST).unref(), 'listening');
  return (proxy.address() as AddressInfo).port;
}

/** 1,500 new keys a second, on a server that answers in 800 ms. */
export async function slowServer(port: number, seconds: number): Promise<Outcome> {
  const delay = { ms: 0 };
  return measure(await delaying(port, delay), async ({ store, onError, timed }) => {
    const get = memoize(async (id: number) => id, { name: 'f', store, ttl: HOUR, onError });
    // The server learns the scripts, which takes two round trips in one request's time.
    await get(-1);
    delay.ms = 800;
    const calls: Promise<void>[] = [];
    const startedAt = performance.now();
    while (calls.length < 1_500 * seconds) {
      await sleep(10);
      const due = 1.5 * Math.min(performance.now() - startedAt, 1_000 * seconds);
      while (calls.length < due) calls.push(timed(() => get(calls.length)));
    }
    await Promise.all(calls);
  });
}

/** `count` calls of `resetTag` between as many misses, none awaited. */
export const resetStorm = (port: number, count: number, front: string): Promise<Outcome> =>
  measure(port, ({ store, onError, timed }) => {
    const tags = (id: number): string[] => [`user:${id}`];
    const memoized = memoize(async (id: number) => id, { name: 'f', store, onError, tags });
    const cache = createCache({ store, onError });
    const fetch = (id: number): Promise<unknown> => cache.fetch(id, () => id, { tags: tags(id) });
    const [get, resetTag] =
      front === 'memoize' ? [memoized, memoized.resetTag] : [fetch, cache.resetTag];
    return timed(() =>
      Promise.all(range(count).flatMap((id) => [get(id), resetTag(`user:${id}`)])),
    );
  });
