// Compiled by tsc in both decorator modes, against the built package. It is never run.
import { createMemoizer, memoizeAll, memoized, memoizeMethod, memoOf, memosOf } from 'memofold';
import type { Collection, Extension, Memoizer } from 'memofold';
import { memoryStore } from 'memofold/stores';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `typeOf(value).is<T>(true)` compiles only if the type is exactly `T`. */
declare function typeOf<Actual>(value: Actual): { is<Wanted>(same: Same<Actual, Wanted>): void };

const store = memoryStore();

class Repo {
  tenant = 'a';
  @memoized({
    key(id) {
      typeOf(id).is<number>(true);
      return this.tenant;
    },
    ttl: (row, id) => (typeOf(row).is<string>(true), id),
  })
  async find(id: number) {
    return `${id}`;
  }
  @memoized({ if: (config) => (typeOf(config).is<{ debug: boolean }>(true), true) })
  get config() {
    return { debug: false };
  }
  @memoized({ maxSize: 1 }) identity<T>(value: T) {
    return value;
  }
  @memoized({ key: (text) => text.trim() }) static parse(text: string) {
    return text.length;
  }
  @memoized({ store, name: 'quote', shared: true }) async quote(symbol: string) {
    return symbol.length;
  }
  @memoized private secret() {}
  // @ts-expect-error -- a store needs a promise
  @memoized({ store, name: 'sync', shared: true }) sync() {}
  // @ts-expect-error -- not an option
  @memoized({ maxAge: 1 }) unknown() {}
  // @ts-expect-error -- not the method's argument
  @memoized({ key: (id: string) => id }) mismatch(id: number) {
    return id;
  }
  // @ts-expect-error -- a field
  @memoized field = 1;
}

const repo = new Repo();
typeOf(repo.identity('a' as const)).is<'a'>(true);
typeOf(memoOf(repo, 'find').peek(1)).is<string | undefined>(true);
typeOf(memoOf(repo, 'config')()).is<{ debug: boolean }>(true);
typeOf(memoOf(Repo, 'parse').peek('')).is<number | undefined>(true);
typeOf(memoOf(Repo, 'quote')('')).is<Promise<number>>(true);
typeOf(memoOf<Repo['quote'], { stored: true }>(repo, 'quote').has('')).is<Promise<boolean>>(true);
typeOf(memoOf(repo, 'secret').peek()).is<unknown>(true);
// @ts-expect-error -- not the method's argument
memoOf(repo, 'find').reset('1');

memoizeMethod(Repo, 'find', { key: (id) => typeOf(id).is<number>(true) });
memoizeMethod(repo, 'find', { ttl: null });
// @ts-expect-error -- no such method
memoizeMethod(Repo, 'fnid');
memoizeAll(Repo, {
  except: ['find'],
  namespace() {
    return this.tenant;
  },
});

// A decorator that is made ahead of its use.
const briefly = memoized({ ttl: 1, shared: true });
export class Reuse {
  @briefly one(id: number) {
    return id;
  }
  @briefly get two() {
    return 2;
  }
}

declare function pick(id: number): string;
declare function pick(id: string): number;
declare function load(id: number): Promise<string>;

const app = createMemoizer({ ttl: 1, onError: (error, { name }) => typeOf(name).is<string>(true) });
typeOf(app.memoize(pick)('')).is<number>(true);
typeOf(app.memoize(<T>(value: T) => value, { ttl: null })(1 as const)).is<1>(true);
typeOf(app.memoize(load, { ttl: (row) => row.length }).reset()).is<number>(true);
typeOf(app.memoize(load).entries()[0]!.key).is<[id: number]>(true);
typeOf(app.memoize(load, { key: (id) => id.toFixed() }).entries()[0]!.key).is<unknown[]>(true);
typeOf(app.memoize(load, { store, name: 'load' }).has(1)).is<Promise<boolean>>(true);
app.extend({ async: true }).memoize(load).warm([1], 'plain');
// @ts-expect-error -- a plain value needs `async: true`
app.memoize(load).warm([1], 'plain');
// @ts-expect-error -- not an option
app.memoize(load, { maxAge: 1 });
// @ts-expect-error -- not an option
createMemoizer({ ttl: 1, maxAge: 1 });
// @ts-expect-error -- not a duration
app.extend({ ttl: '5m' });

const fleet = app.extend({ store, caches: { near: { store: null } } });
typeOf(fleet.memoize(load, { name: 'load' }).reset()).is<Promise<void>>(true);
typeOf(fleet.reset()).is<Promise<void>>(true);
typeOf(fleet.memoize(pick, { store: null }).reset()).is<number>(true);
typeOf(fleet.memoize(pick, { cache: 'near' }).reset()).is<number>(true);
typeOf(fleet.extend({ store: null }).memoize(pick).reset()).is<number>(true);
// @ts-expect-error -- a store needs a promise
fleet.memoize(pick, { name: 'pick' });

const shop = createMemoizer({ caches: { orders: { store }, carts: { maxSize: 1 } } });
typeOf(shop.cache('orders').has(1)).is<Promise<boolean>>(true);
typeOf(shop.cache('carts').has(1)).is<boolean>(true);
typeOf(shop.memoize(load, { cache: 'orders' }).has(1)).is<Promise<boolean>>(true);

const labels = {
  name: 'labels',
  options: { team: (team: string) => ({ group: team }) },
} satisfies Extension;
const extended = createMemoizer({
  team: 'core',
  extensions: [
    labels,
    {
      name: 'lifetimes',
      options: { shortLived: (ms: number) => ({ ttl: ms }) },
      on: { evict: ({ reason }) => reason },
    },
  ],
});
extended.extend({ shortLived: 5 }).memoize(load, { shortLived: null, team: 'api' });
// @ts-expect-error -- the extension takes a number
extended.memoize(load, { shortLived: '5' });
// @ts-expect-error -- the extension takes a number
extended.extend({ shortLived: '5' });
// @ts-expect-error -- another memoizer's option
app.memoize(load, { shortLived: 5 });
export class Extended {
  @extended.memoized({ shortLived: 5, key: (id) => id.toFixed() }) find(id: number) {
    return id;
  }
}

// Callbacks of an overloaded function need not declare every parameter.
declare class Overloaded {
  read(id: number): string;
  read(id: string, strict: boolean): string;
}
memoizeMethod(Overloaded, 'read', { key: (id) => typeOf(id).is<number | string>(true) });
app.memoize(new Overloaded().read, { key: (id) => typeOf(id).is<number | string>(true) });

// A member may have a store of its own.
typeOf(app.handles()[0]!.reset()).is<number | Promise<void>>(true);
typeOf(fleet.extend().handles()[0]!.reset()).is<Promise<void>>(true);

export const collections: Collection[] = [app, fleet, memosOf(repo)];
export const plain: Memoizer[] = [app, createMemoizer(), app.extend({ group: 'api' })];
