// Four processes share one cache on Redis: a quote is fetched once for all of them, and a reset in
// one reaches the local copies of the others.
//
//   REDIS_URL=redis://localhost:6379 npx tsx examples/redis-fleet.ts
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { memoize } from 'memofold';
import { redisStore } from 'memofold/stores/redis';
import { createClient } from 'redis';

interface Report {
  prices: number[];
  fetches: number;
}

const url = process.env.REDIS_URL;
if (!url) throw new Error('Set REDIS_URL to a Redis that this example may write to.');

const client = await createClient({ url }).connect();
const store = redisStore(client, { prefix: 'memofold-example', timeout: 5_000 });

let marketPrice = 0;
let fetches = 0;

async function fetchQuote(symbol: string): Promise<{ symbol: string; price: number }> {
  fetches++;
  await sleep(100);
  return { symbol, price: marketPrice };
}

const quote = memoize(fetchQuote, { name: 'quote', store, ttl: 300_000, localTtl: 60_000 });

async function shutDown(): Promise<void> {
  await store.close();
  await client.close();
}

/** Makes 50 calls at once whenever it is told the market's price. */
function follow(): void {
  process.on('message', async (price: number) => {
    [marketPrice, fetches] = [price, 0];
    const quotes = await Promise.all(Array.from({ length: 50 }, () => quote('ABC')));
    process.send!({ prices: quotes.map(({ price }) => price), fetches } satisfies Report);
  });
  process.on('disconnect', shutDown);
  process.send!('ready');
}

async function lead(): Promise<void> {
  await quote.reset();
  const followers = Array.from({ length: 4 }, () =>
    fork(fileURLToPath(import.meta.url), ['follow']),
  );
  const hearAll = (): Promise<unknown[]> =>
    Promise.all(followers.map(async (follower) => (await once(follower, 'message'))[0]));
  await hearAll();

  async function askAll(title: string, price: number): Promise<void> {
    followers.forEach((follower) => follower.send(price));
    const reports = (await hearAll()) as Report[];
    const prices = reports.flatMap((report) => report.prices);
    const total = reports.reduce((sum, report) => sum + report.fetches, 0);
    console.log(`${title}: ${prices.length} calls saw ${[...new Set(prices)]} (fetches: ${total})`);
  }

  await askAll('Cold', 100);
  await askAll('The price moves', 105);
  await quote.reset('ABC');
  await sleep(500); // The reset is on its way to the others.
  await askAll('After a reset', 105);

  followers.forEach((follower) => follower.disconnect());
  await store.clear();
  await shutDown();
}

if (process.argv[2] === 'follow') follow();
else await lead();

// Output:
// Cold: 200 calls saw 100 (fetches: 1)
// The price moves: 200 calls saw 100 (fetches: 0)
// After a reset: 200 calls saw 105 (fetches: 1)
