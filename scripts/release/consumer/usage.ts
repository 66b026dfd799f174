// Compiled, never run: the types as an application meets them, with no types but the language's.
import { cacheKey, createMemoizer, lru, memoize, memoized, memoOf, memosOf, ttl } from 'memofold';
import { abortable, audit, batched, cacheErrors, dependencies, keepAlive } from 'memofold';
import { byReference, defineKind, softTimeout, validate, wallClock, weakKeys } from 'memofold';
import type { EvictReason, Middleware, StandardSchema } from 'memofold';
import { createCache } from 'memofold/cache';
import { createScope, persist } from 'memofold/node';
import { memoryStore } from 'memofold/stores';
import { sqliteStore } from 'memofold/stores/sqlite';
import { statsd } from 'memofold/telemetry';
import { manualClock } from 'memofold/testing';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? [] : [never];

/** `typeOf(value).is<T>()` compiles only if the type is exactly `T`, so not if it is `any`. */
declare function typeOf<Actual>(value: Actual): { is<T>(...mismatch: Same<Actual, T>): void };

export interface User {
  id: number;
  team: string;
}

declare function fetchUser(id: number): Promise<User>;
declare function pluck<T, K extends keyof T>(rows: T[], key: K): T[K][];
declare function parse(text: string): number;
declare function parse(texts: string[]): number[];
declare function greet(this: User, greeting: string): string;
declare const user: User;

export const getUser = memoize(fetchUser, {
  clock: manualClock(),
  scope: createScope(),
  ttl: (found, id) => {
    typeOf(found).is<User>();
    typeOf(id).is<number>();
    return 60_000;
  },
  tags: ({ team }) => [team],
});
typeOf(getUser(1)).is<Promise<User>>();
typeOf(getUser.peek(1)).is<User | undefined>();
getUser.on('evict', ({ value, reason }) => {
  typeOf(value).is<User>();
  typeOf(reason).is<EvictReason>();
});
// @ts-expect-error -- an id is a number
getUser.reset('1');
// @ts-expect-error -- a duration is a number
memoize(fetchUser, { ttl: '5m' });

const passive: Middleware = () => ({});
export const column = memoize(pluck, { use: [ttl(1_000), lru(10), passive] });
typeOf(column([user], 'team')).is<string[]>();

declare function fetchUsers(ids: number[]): Promise<Map<number, User>>;
declare function waitUntil(work: Promise<unknown>): void;
declare const schema: StandardSchema;

export const graph = dependencies();
export const loader = memoize(batched(fetchUsers, { maxSize: 100 }), {
  clock: wallClock(),
  stampede: { staleIfError: 60_000 },
  use: [
    graph,
    abortable(),
    audit({ rate: 0.01 }),
    cacheErrors((_error, id) => (typeOf(id).is<number>(), 1_000)),
    keepAlive(waitUntil),
    softTimeout(200),
    validate(schema),
  ],
});
typeOf(loader(1)).is<Promise<User | undefined>>();
typeOf(memoize(batched(fetchUsers), { use: [graph] })(1)).is<Promise<User | undefined>>();
// @ts-expect-error -- a key is a number
loader('1');
// @ts-expect-error -- it is neither a schema nor a predicate
validate({});

declare class Money {
  constructor(cents: number);
  readonly cents: number;
}

export const money = defineKind({
  name: 'Money',
  is: (value): value is Money => value instanceof Money,
  encode: (value) => (typeOf(value).is<Money>(), value.cents),
  decode: (cents) => (typeOf(cents).is<number>(), new Money(cents)),
});
export const weak = memoize((owner: User, price: Money) => owner.id * price.cents, {
  key: (owner, price) => [byReference(owner), price],
  use: [money, weakKeys()],
});
typeOf(weak(user, new Money(1))).is<number>();

export const onDisk = memoize(fetchUser, { name: 'user', store: sqliteStore('cache.db') });
typeOf(onDisk.peek(1)).is<Promise<User | undefined>>();

export const parsed = memoize(parse);
typeOf(parsed('1')).is<number>();
typeOf(parsed(['1'])).is<number[]>();

export const greeting = memoize(greet);
greeting.call(user, 'Hello');
// @ts-expect-error -- it needs its `this`
greeting('Hello');

export const store = memoryStore();
export const shared = memoize(fetchUser, { name: 'user', store, localTtl: 1_000 });
typeOf(shared.has(1)).is<Promise<boolean>>();
// @ts-expect-error -- a function on a store returns a promise
memoize(parse, { name: 'parse', store });

export const app = createMemoizer({ ttl: 300_000, use: [statsd({ increment() {} })] });
export const bare = createMemoizer();
export const detached = { ...app };
export const fleet = app.extend({ store });
export const inFleet = fleet.memoize(fetchUser, { name: 'user' });
typeOf(inFleet.reset()).is<Promise<void>>();
typeOf(app.memoize(pluck)([user], 'id')).is<number[]>();

export class Repository<Row extends { id: number }> {
  constructor(readonly rows: Row[]) {}

  @memoized({ maxSize: 100, key: (id: number) => id })
  find(id: number): Row | undefined {
    return this.rows.find((row) => row.id === id);
  }

  @memoized({ key: (row) => row.id })
  indexOf(row: Row): number {
    return this.rows.indexOf(row);
  }

  @app.memoized
  column<Key extends keyof Row>(key: Key): Row[Key][] {
    return pluck(this.rows, key);
  }

  @memoized
  get count(): number {
    return this.rows.length;
  }

  @memoized
  static empty(): Repository<never> {
    return new Repository([]);
  }

  [cacheKey](): Row[] {
    return this.rows;
  }
}

const users = new Repository([user]);
export const find = memoOf(users, 'find');
export const members = memosOf(users);
typeOf(users.column('team')).is<string[]>();
typeOf(find.peek(1)).is<User | undefined>();
typeOf(memoOf(users, 'count').peek()).is<number | undefined>();

export const saving = persist(app, 'cache.json', { signals: true });
export const cache = createCache({ store });
typeOf(cache.fetch(['user', 1], () => fetchUser(1))).is<Promise<User>>();

// A library's own wrapper, whose type the compiler has to write out.
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type
export const cachedFor = <F extends (id: number) => Promise<User>>(fn: F) => memoize(fn);
