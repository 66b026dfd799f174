import { abortable, batched, cacheErrors, createMemoizer, keepAlive } from 'memofold';
import { memoize, softTimeout } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { is } from './is.js';

interface User {
  name: string;
}
declare function usersByIds(ids: number[]): Promise<User[]>;
declare function usersOrErrors(ids: readonly number[]): Promise<(User | RangeError | null)[]>;
declare function usersByName(names: string[]): Promise<Map<string, User | Error>>;
declare function fetchUser(id: number, options?: { signal?: AbortSignal }): Promise<User>;

// `batched` keeps the key's and the value's types, in the handle and in callbacks too.
const getUser = memoize(batched(usersByIds), {
  ttl: (user, id) => Number(is<User>()(user) && is<number>()(id)),
});
is<Promise<User>>()(getUser(1));
is<User | undefined>()(getUser.peek(1));
void getUser.warm([1], fetchUser(1));
memoize(batched(usersByIds), { async: true }).warm([1], { name: 'Ada' });
// @ts-expect-error not its key
getUser('1');
// @ts-expect-error one key at a time
getUser([1, 2]);
// @ts-expect-error not its key
getUser.reset('1');
// @ts-expect-error its function takes no signal
getUser(1, new AbortController().signal);

is<Promise<User>>()(createMemoizer().memoize(batched(usersByIds))(1));
const stored = memoize(batched(usersByIds), { name: 'users', store: memoryStore() });
is<Promise<User | undefined>>()(stored.peek(1));

// An error in a key's place is no value, a Map may lack a key, and promises are awaited.
is<Promise<User | null>>()(memoize(batched(usersOrErrors))(1));
is<Promise<User | undefined>>()(memoize(batched(usersByName))('Ada'));
is<Promise<User>>()(memoize(batched((ids: number[]) => ids.map((id) => fetchUser(id))))(1));
is<Promise<string>>()(memoize(batched((ids: number[]) => ids.map(String)))(1));
declare function mailsByIds(ids: number[]): { name: string; message: string }[];
is<Promise<{ name: string; message: string }>>()(memoize(batched(mailsByIds))(1));

const withSignal = memoize(
  batched((ids: number[], signal?: AbortSignal) => (void signal, usersByIds(ids))),
  { use: [abortable()] },
);
is<Promise<User>>()(withSignal(1, new AbortController().signal));
withSignal.reset(1);

// @ts-expect-error a function of one key
batched((id: number) => [id]);
// @ts-expect-error neither an array nor a Map
batched(async (ids: number[]) => ({ ids }));
// @ts-expect-error a Map of other keys
batched((ids: number[]) => new Map(ids.map((id) => [String(id), id])));
// @ts-expect-error DataLoader's name for `maxSize`
batched(usersByIds, { maxBatchSize: 10 });

// The others leave the function's type as it is.
declare function waitUntil(promise: Promise<unknown>): void;
const guarded = memoize(fetchUser, {
  ttl: 1_000,
  stampede: { staleIfError: 1_000 },
  use: [
    abortable(),
    cacheErrors((error, id) => Number(is<unknown>()(error) && is<number>()(id))),
    softTimeout(100),
    keepAlive(waitUntil),
  ],
});
is<Promise<User>>()(guarded(1, { signal: new AbortController().signal }));

// @ts-expect-error each call brings its own signal
memoize(fetchUser, { use: [abortable(new AbortController().signal)] });
// @ts-expect-error a lifetime is a number
cacheErrors(() => true);
// @ts-expect-error not the function's arguments
memoize(fetchUser, { use: [cacheErrors((_, id: string) => id.length)] });
// @ts-expect-error a limit is a number
softTimeout('1s');
// @ts-expect-error the function, not the context that has it
keepAlive({ waitUntil });
