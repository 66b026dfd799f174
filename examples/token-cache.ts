// Access tokens that are kept for as long as their issuer says, and a limit on each user's requests.
// With a `store`, the same code shares both among all processes.
import { createCache } from 'memofold/cache';

const MINUTE = 60_000;
const LIMIT = 3;

let issued = 0;

function authenticate(user: string): Promise<{ token: string; expiresAt: number }> {
  console.log(`  authenticating ${user}`);
  return Promise.resolve({ token: `token-${++issued}`, expiresAt: Date.now() + 15 * MINUTE });
}

const cache = createCache({ namespace: 'api' });

const tokenFor = (user: string): Promise<string> =>
  cache.fetch(['token', user], async (entry) => {
    const { token, expiresAt } = await authenticate(user);
    entry.expiresAt = expiresAt - MINUTE; // so that a token outlasts the request that takes it
    return token;
  });

async function request(user: string): Promise<string> {
  // The first request starts the minute. Later ones leave the counter's lifetime as it is.
  const count = await cache.increment(['requests', user], 1, { ttl: MINUTE });
  return count > LIMIT ? `${user} must wait` : `${user} calls with ${await tokenFor(user)}`;
}

const burst = await Promise.all(['ada', 'ada', 'ada', 'ada'].map(request));
console.log(burst.join('\n'));

console.log(await request('grace'));
await cache.delete(['token', 'grace']); // as after the API has refused it
console.log(await request('grace'));

// Output:
//   authenticating ada
// ada calls with token-1
// ada calls with token-1
// ada calls with token-1
// ada must wait
//   authenticating grace
// grace calls with token-2
//   authenticating grace
// grace calls with token-3
