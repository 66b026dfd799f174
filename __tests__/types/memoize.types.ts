import { conditional, copyOnRead, lru, memoize, stampede, ttl } from 'memofold';
import type { Memoized, Middleware, Options } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { is } from './is.js';

interface User {
  name: string;
}
declare function fetchUser(id: number, locale?: string): Promise<User>;
declare function parse(text: string): number;
declare function parse(left: number, right: number): string;

// Generics, overloads and `this` survive.
const first = memoize(<T>(list: T[]): T => list[0]!);
is<string>()(first(['a']));
is<number>()(first([1, 2]));
first.reset(['a']);

const overloaded = memoize(parse, { ttl: (value) => Number(is<string | number>()(value)) });
is<number>()(overloaded('1'));
is<string>()(overloaded(1, 2));
overloaded.reset('1');
overloaded.reset(1, 2);
// @ts-expect-error no such overload
overloaded(1);
// @ts-expect-error no such overload
overloaded.has(1);

const greet = memoize(
  function (this: User, word: string) {
    return word + this.name;
  },
  {
    key(word) {
      return [is<User>()(this), is<string>()(word)];
    },
  },
);
is<string>()(greet.call({ name: 'a' }, 'hi'));
is<unknown[]>()(greet.entries()[0]!.key);
// @ts-expect-error it needs a `this`
greet('hi');

is<number>()(memoize((a: number, b = 5) => a + b)(1, 2));
is<number>()(memoize((...all: number[]) => all.length).reset(1, 2, 3));

// Callbacks and listeners are inferred.
const getUser = memoize(fetchUser, {
  ttl: (user, id) => Number(is<User>()(user) && is<number>()(id)),
  if: (user, _id, locale) => is<User>()(user) && is<string | undefined>()(locale),
  tags: (user) => [user.name],
  version: (id) => is<number>()(id),
  copyOnRead: (user) => ({ ...user }),
  onError: (error, { name }) => is<unknown>()(error) && is<string>()(name),
});
memoize(fetchUser, {
  use: [
    ttl((user, id) => Number(is<User>()(user) && is<number>()(id))),
    conditional({ unless: (user) => is<User>()(user) }),
    lru({ maxBytes: 1, sizeOf: (user) => user.name.length }),
    copyOnRead((user) => ({ name: user.name })),
    stampede(),
    (next) => ({ compute: (call) => next.compute(call) }),
  ],
});
getUser.on('evict', ({ key, value, reason }) => {
  is<number>()(key[0]);
  is<User>()(value);
  is<'size' | 'reset' | 'replace' | 'scope'>()(reason);
});
getUser.on('*', (event) => event.type === 'store' && is<User>()(event.value));
// @ts-expect-error a miss has no value
getUser.on('miss', ({ value }) => value);
// @ts-expect-error no such event
getUser.on('evicted', () => {});

// The handle.
is<Promise<User>>()(getUser(1));
is<User | undefined>()(getUser.peek(1));
is<Promise<User>>()(getUser.refresh(1));
is<Promise<User[]>>()(getUser.preload([[1], [2, 'de']]));
is<number[]>()(memoize(Math.abs).preload([1, 2].map((n) => [n] as const)));
is<number>()(getUser.reset());
is<void>()(memoize(fetchUser, { async: true }).warm([1], { name: 'a' }));
is<Promise<void>>()(getUser.warm([1], fetchUser(1)));
// @ts-expect-error a plain value needs `async: true`
getUser.warm([1], { name: 'a' });
// @ts-expect-error wrong argument
getUser('1');
// @ts-expect-error wrong argument
getUser.reset('1');
// @ts-expect-error `delete` names one call
getUser.delete();

// Options and middleware can be named and shared.
const shared: Options<typeof fetchUser> = { ttl: 1, unless: (user) => user.name === '' };
const passive: Middleware = () => ({});
export const named: Memoized<typeof fetchUser> = memoize(fetchUser, shared);
memoize(parse, { use: [passive, ttl(1), lru(1)] });
// @ts-expect-error durations are numbers
memoize(fetchUser, { ttl: '5m' });
// @ts-expect-error no such option
memoize(fetchUser, { maxAge: 1 });
// @ts-expect-error the callback is for another type
memoize(fetchUser, { use: [ttl((text: string) => text.length)] });

// With a store.
const stored = memoize(fetchUser, {
  name: 'user',
  store: memoryStore(),
  if: (user) => is<User>()(user),
});
is<Promise<User>>()(stored(1));
is<Promise<boolean>>()(stored.has(1));
is<Promise<void>>()(stored.reset());
is<number>()(stored.stats().hits);
// @ts-expect-error it needs a name
memoize(fetchUser, { store: memoryStore() });
// @ts-expect-error it needs an async function
memoize(parse, { name: 'parse', store: memoryStore() });

// A generic wrapper can name a call, and a readonly rest parameter is a list like any other.
export function cached<Args extends unknown[], Result>(fn: (...args: Args) => Result, args: Args) {
  const handle = memoize(fn, { ttl: 1 });
  return handle.has(...args) && handle.delete(...args);
}
const sum = memoize((...terms: readonly number[]) => terms.length, { ttl: (_, term) => term });
sum.reset(1, 2);
sum.warm([1, 2], 2);
// @ts-expect-error not a number
sum.reset('1');
