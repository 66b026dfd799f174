import { createCache } from 'memofold/cache';
import type { CacheEntry, KeyData, KeyValueCache } from 'memofold/cache';
import { memoryStore } from 'memofold/stores';
import { is } from './is.js';

interface User {
  name: string;
}
declare function fetchUser(id: number): Promise<User>;
declare const ids: number[];

// Without a type of value, a read is `unknown` and a fetch takes the type of its computation.
const cache = createCache({ store: [memoryStore(), memoryStore()], namespace: () => 'shop' });
is<KeyValueCache<unknown>>()(cache);
const unknown = await cache.read('key');
is<unknown>()(unknown);
is<User | undefined>()(await cache.read<User>('key'));
is<User>()(await cache.fetch(['user', 1], () => fetchUser(1)));
is<Map<number, User>>()(await cache.fetchMany(ids, (missing) => missing.map(fetchUser)));
is<User[]>()(await cache.update<User[]>('key', (users = []) => [...users, { name: 'Ada' }]));
is<string>()(await cache.withLock('key', async () => 'done'));
is<string | undefined>()(await cache.lock('key'));
await cache.resetTag('a', 'b', { namespace: 'other' });
await cache.fetch('key', (entry) => {
  entry.expiresAt = new Date();
  // @ts-expect-error a duration is a number
  entry.ttl = '5m';
});

// With one, what is stored must be of it.
const users = createCache<User>();
const [user, entry, found] = [
  await users.read(1),
  await users.readEntry(1),
  await users.readMany(new Set<number>([1])),
];
is<User | undefined>()(user);
is<CacheEntry<User> | undefined>()(entry);
is<Map<number, User>>()(found);
users.on('store', (event) => is<User>()(event.value) && is<[key: KeyData]>()(event.key));
// @ts-expect-error not a User
await users.write(1, 'Ada');
// @ts-expect-error not a User
await users.fetch(1, () => null);
// @ts-expect-error the key may be empty
await users.update(1, (old) => ({ name: old.name }));

// What comes back may have been stored by another call, so its type is not that of this call's value.
const states = createCache<'idle' | 'busy' | null>();
const [added, fetched, batch] = [
  await states.getOrAdd('key', 'idle'),
  await states.fetch('key', () => null),
  await states.fetchMany(ids, () => [null]),
];
is<'idle' | 'busy' | null>()(added);
is<'idle' | 'busy' | null>()(fetched);
is<Map<number, 'idle' | 'busy' | null>>()(batch);
await states.update('key', (state) => (is<'idle' | 'busy' | null | undefined>()(state), null));
const declared = await states.fetch<null>('key', () => null);
is<null>()(declared);
export const load = <T>(own: KeyValueCache<T>, compute: () => Promise<T>): Promise<T> =>
  own.fetch('key', compute);
const count = await cache.getOrAdd('key', 0);
is<number>()(count);

// @ts-expect-error an id that is missing is no key
await cache.read(undefined);
// @ts-expect-error no such option
createCache({ maxAge: 1 });
// @ts-expect-error the amount comes before the options
await cache.increment('key', { ttl: 1 });
// @ts-expect-error the lock may not have been granted
await cache.unlock('key', await cache.lock('key'));
