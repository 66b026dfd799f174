// What the types infer in generic helpers, inside classes, and with `awaitResult`.
import { createMemoizer, memoize, memoized, memoizeMethod, memoOf } from 'memofold';
import type { Memoized, MemoizedUnawaited } from 'memofold';
import type { Store } from 'memofold/stores';
import { is } from './is.js';

declare function load(id: number): Promise<string>;
declare const store: Store;
const name = 'load';
const app = createMemoizer();

// A generic helper keeps its arguments and its result.
export const shared = <A extends unknown[], R>(fn: (...args: A) => Promise<R>) =>
  memoize(fn, { name, store, if: (value) => value !== null });
is<Promise<string>>()(shared(load)(1));
is<Promise<string | undefined>>()(shared(load).peek(1));
// @ts-expect-error wrong argument
shared(load).reset('1');

export const decided = <A extends unknown[], R>(
  fn: (...args: A) => Promise<R>,
  isWanted: (value: R) => boolean,
  lifetime: (value: Awaited<R>, ...args: A) => number,
) =>
  memoize(fn, {
    name,
    store,
    if: isWanted,
    unless: (value) => !isWanted(value),
    ttl: (value, ...args) => lifetime(value, ...args),
    key: (...args) => args,
    version: () => 1,
  });
is<Promise<boolean>>()(decided(load, Boolean, () => 1).has(1));

export const member = <A extends unknown[], R>(fn: (...args: A) => Promise<R>) =>
  app.extend({ store }).memoize(fn, { name, if: (value) => value !== null });
is<Promise<string | undefined>>()(member(load).peek(1));

// Inside a class, a handle knows its method.
export class Repo {
  @memoized find(id: number) {
    return load(id);
  }
  forget() {
    is<number>()(memoOf(this, 'find').reset(1));
    is<string | undefined>()(memoOf(this, 'find').peek(1));
    // @ts-expect-error wrong argument
    memoOf(this, 'find').reset('wrong type');
  }
}
export const inherited = <R extends Repo>(repo: R) =>
  is<Promise<string>>()(memoOf(repo, 'find').refresh(1));

// With `awaitResult: false`, the value is the result itself.
interface Query extends PromiseLike<string[]> {
  where(column: string): Query;
}
declare function from(table: string): Query;

const query = memoize(from, { awaitResult: false, if: (value) => is<Query>()(value) });
is<MemoizedUnawaited<typeof from>>()(query);
is<Query>()(query('users').where('id'));
is<Query | undefined>()(query.peek('users'));
is<Query>()(query.entries()[0]!.value);
is<Query[]>()(query.preload([['users']]));
is<void>()(query.warm(['users'], from('users')));
query.on('store', ({ value }) => is<Query>()(value));
is<unknown[]>()(memoize(from, { awaitResult: false, key: String }).entries()[0]!.key);
is<Memoized<typeof from>>()(memoize(from, { awaitResult: true }));

const builders = createMemoizer({ awaitResult: false });
is<Query | undefined>()(app.memoize(from, { awaitResult: false }).peek(''));
is<Query | undefined>()(builders.memoize(from, { if: (value) => is<Query>()(value) }).peek(''));
is<Query | undefined>()(builders.extend({ ttl: 1 }).memoize(from).peek(''));
is<string[] | undefined>()(builders.memoize(from, { awaitResult: null }).peek(''));
is<string[] | undefined>()(builders.extend({ awaitResult: true }).memoize(from).peek(''));

export class Tables {
  @memoized({ awaitResult: false, if: (value) => is<Query>()(value) }) users() {
    return from('users');
  }
  @builders.memoized({ if: (value) => is<Query>()(value) }) orders() {
    return from('orders');
  }
}
memoizeMethod(Tables, 'users', { awaitResult: false, if: (value) => is<Query>()(value) });
