// Uses only what both decorator modes have. tsc and esbuild each compile it in both.
import assert from 'node:assert/strict';
import { createMemoizer, memoized, memoOf, memosOf } from 'memofold';
import type { Middleware } from 'memofold';

export let mode = 'unknown';

const probe = (...args: unknown[]): void => {
  mode = typeof args[1] === 'object' ? 'standard' : 'legacy';
};

export class Probe {
  @probe method() {}
}

/** Wraps a method, as a logging or tracing decorator would. */
function wrapped(...args: unknown[]): void {
  const wrap = (inner: unknown) =>
    function (this: unknown, ...rest: unknown[]): unknown {
      return Reflect.apply(inner as () => unknown, this, rest);
    };
  const descriptor = args[2] as PropertyDescriptor | undefined;
  if (!descriptor) return wrap(args[0]) as never;
  descriptor.value = wrap(descriptor.value);
}

let ticks = 0;
/** A result that no other run gives. */
const tick = () => ++ticks;

export const cases: Record<string, () => void | Promise<void>> = {
  'two instances and two methods give four answers to one argument'() {
    class Scale {
      constructor(readonly factor: number) {}
      @memoized times(n: number) {
        return [n * this.factor];
      }
      @memoized() plus(n: number) {
        return [n + this.factor];
      }
    }
    const [a, b] = [new Scale(10), new Scale(100)];
    const ask = () => [a.times(3), a.plus(3), b.times(3), b.plus(3)];
    const first = ask();
    assert.deepEqual(first, [[30], [13], [300], [103]]);
    assert.ok(ask().every((answer, index) => answer === first[index]));
  },

  'a getter first runs on access, once an instance'() {
    let runs = 0;
    class Site {
      @memoized get config() {
        return void runs++;
      }
    }
    const [a, b] = [new Site(), new Site()];
    assert.equal(memoOf(a, 'config').has(), false);
    assert.equal(runs, 0);
    assert.deepEqual([a.config, a.config, runs], [undefined, undefined, 1]);
    assert.deepEqual([b.config, runs], [undefined, 2]);
    memoOf(a, 'config').reset();
    assert.deepEqual([a.config, b.config, runs], [undefined, undefined, 3]);
  },

  'a setter stays, and `version` follows it'() {
    class Box {
      side = 2;
      @memoized({ version: 'side' }) get area() {
        return this.side ** 2;
      }
      set area(area: number) {
        this.side = Math.sqrt(area);
      }
    }
    const box = new Box();
    assert.equal(box.area, 4);
    box.area = 9;
    assert.equal(box.area, 9);
  },

  'an instance gains no enumerable property, and may be frozen before or after its first call'() {
    class Point {
      x = 1;
      @memoized first() {
        return tick();
      }
      @memoized second() {
        return tick();
      }
    }
    const [early, late] = [Object.freeze(new Point()), new Point()];
    late.first();
    assert.deepEqual(Reflect.ownKeys({ ...late }), ['x']);
    Object.freeze(late);
    for (const point of [early, late]) {
      assert.equal(point.first(), point.first());
      assert.equal(point.second(), point.second());
      assert.equal(memosOf(point).reset(), 2);
    }
  },

  'a clone, an heir and a proxy do not read the cache of their source'() {
    class Tag {
      text = 'a';
      @memoized shout() {
        return this.text.toUpperCase();
      }
    }
    const tag = new Tag();
    tag.shout();
    assert.equal(Object.assign(new Tag(), tag, { text: 'b' }).shout(), 'B');
    assert.equal(Object.assign(Object.create(tag) as Tag, { text: 'c' }).shout(), 'C');
    const proxy = new Proxy(tag, {
      get: (to, key) => (key === 'text' ? 'd' : Reflect.get(to, key)),
    });
    assert.equal(proxy.shout(), 'D');
  },

  'an override and its `super` call do not collide'() {
    class Base {
      @memoized label(id: number) {
        return `base ${id}`;
      }
    }
    class Derived extends Base {
      @memoized override label(id: number) {
        return `derived of ${super.label(id)}`;
      }
    }
    const derived = new Derived();
    assert.equal(derived.label(1), 'derived of base 1');
    assert.equal(Base.prototype.label.call(derived, 1), 'base 1');
    assert.equal(memoOf(derived, 'label').peek(1), 'derived of base 1');
    assert.deepEqual(Object.keys(memosOf(derived).stats().byName), ['label', 'Base.label']);
    assert.equal(memosOf(new Derived()).load(memosOf(derived).dump()), 2);
    assert.equal(memosOf(derived).reset(), 2);
  },

  'a static has a cache for each class, and detached only a shared one'() {
    class Model {
      static table = 'models';
      @memoized static query(id: number) {
        return `${this.table}/${id}`;
      }
      @memoized static get stamp() {
        return tick();
      }
      @memoized({ shared: true }) static next() {
        return tick();
      }
    }
    class User extends Model {
      static override table = 'users';
    }
    assert.deepEqual([Model.query(1), User.query(1)], ['models/1', 'users/1']);
    assert.equal(memoOf(User, 'query').peek(1), 'users/1');
    assert.equal(Model.stamp, Model.stamp);
    const { next, query } = User;
    assert.throws(() => query(1), TypeError);
    assert.equal(next(), Model.next());
    assert.equal(memosOf(Model).reset(), 3);
  },

  '`shared` gives all instances one cache, reached from the class or any of them'() {
    class Bank {
      @memoized({ shared: true }) rate(currency: string) {
        return currency.length + tick();
      }
    }
    memoOf(Bank, 'rate').warm(['EUR'], -1);
    const [a, b] = [new Bank(), new Bank()];
    assert.equal(a.rate('EUR'), -1);
    assert.equal(a.rate('USD'), b.rate('USD'));
    assert.equal(memoOf(b, 'rate').reset('EUR'), 1);
    assert.equal(memosOf(Bank).reset(), 1);
  },

  '`key`, `version` and `namespace` get the instance, also through its handle'() {
    class Shop {
      tenant = 'a';
      revision = 1;
      @memoized({
        key(sku) {
          return `${this.tenant}:${sku.toLowerCase()}`;
        },
        namespace() {
          return this.tenant;
        },
        version: 'currentRevision',
      })
      price(sku: string) {
        return sku.length + tick();
      }
      currentRevision() {
        return this.revision;
      }
    }
    const shop = new Shop();
    const { inspect, has } = memoOf(shop, 'price');
    assert.equal(shop.price('X'), shop.price('x'));
    const { key, namespace, version } = inspect('X')!;
    assert.deepEqual([key[0], namespace, version], ['a:x', 'a', 1]);
    shop.revision++;
    assert.equal(has('X'), false);
  },

  async 'concurrent calls share a run, and a failure is not kept'() {
    let runs = 0;
    class Api {
      @memoized async get(id: number) {
        if (++runs === 1) throw new Error('down');
        return id;
      }
    }
    const api = new Api();
    await assert.rejects(api.get(1), /down/);
    assert.deepEqual([...(await Promise.all([api.get(1), api.get(1)])), runs], [1, 1, 2]);
  },

  'a method keeps its name and length, and runs uncached without an instance'() {
    class Maths {
      @memoized add(a: number, b: number) {
        return a + b + tick();
      }
    }
    const { add } = new Maths();
    assert.deepEqual([add.name, add.length], ['add', 2]);
    assert.notEqual(add(1, 2), add(1, 2));
  },

  'a method under another decorator, a `private` one and a symbol are found'() {
    const symbol = Symbol('hidden');
    class Service {
      @wrapped @memoized outer() {
        return this.inner() + this[symbol]();
      }
      @memoized private inner() {
        return tick();
      }
      @memoized [symbol]() {
        return tick();
      }
    }
    const service = new Service();
    assert.equal(service.outer(), memoOf(service, 'outer').peek());
    assert.ok(memoOf(service, 'inner').has() && memoOf(service, symbol).has());
    assert.equal(memosOf(service).reset(), 3);
  },

  "middleware is told the method's name and its class's"() {
    const seen: string[] = [];
    const note: Middleware = (next, cache) => {
      seen.push(`${cache.className?.replace('_', '')}.${cache.name}`);
      return next;
    };
    const app = createMemoizer({ use: [note] });
    class Repo {
      @app.memoized static open() {}
      @app.memoized find() {}
      @app.memoized({ shared: true }) get rates() {
        return 1;
      }
    }
    const repo = new (class Heir extends Repo {})();
    assert.deepEqual([repo.find(), repo.rates], [undefined, 1]);
    assert.deepEqual(seen, ['Repo.open', 'Repo.find', 'Repo.rates']);
  },

  "a memoizer resets every instance, and saves only what is no one instance's"() {
    const define = () => {
      const app = createMemoizer({ group: 'db' });
      class Repo {
        @app.memoized find() {
          return tick();
        }
        @app.memoized({ shared: true }) rates() {
          return tick();
        }
        @app.memoized({ group: null }) static schema() {
          return tick();
        }
      }
      return { app, Repo };
    };
    const { app, Repo } = define();
    const repos = [new Repo(), new Repo()];
    for (const repo of repos) repo.find();
    const [rates, schema] = [repos[0]!.rates(), Repo.schema()];
    assert.equal(app.stats().byName.find!.size, 2);

    const later = define();
    assert.equal(later.app.load(app.dump()), 2);
    assert.deepEqual([new later.Repo().rates(), later.Repo.schema()], [rates, schema]);
    assert.equal(app.resetGroup('db'), 3);
    assert.ok(repos.every((repo) => !memoOf(repo, 'find').has()));
  },

  'a field, a setter, a class and a bad option throw where the class is defined'() {
    const loosely = memoized as (...args: unknown[]) => void;
    assert.throws(() => {
      class Wrong {
        @loosely field = () => 1;
      }
      return Wrong;
    }, /got the field `field`. Make it a method or a getter/);
    assert.throws(() => {
      class Wrong {
        @loosely set value(value: number) {}
      }
      return Wrong;
    }, /got the setter `value`/);
    assert.throws(() => {
      @loosely
      class Wrong {}
      return Wrong;
    }, /use memoizeAll/);
    assert.throws(() => {
      class Wrong {
        @memoized({ sliding: true }) method() {}
      }
      return Wrong;
    }, /`sliding` needs/);
  },
};
