// compilers.test.ts runs every case of programs/classes.ts in legacy mode. These are swc's turn.
import { memoized, memoOf, memosOf } from 'memofold';

test('this is legacy mode', () => {
  const probe = jest.fn();
  class Probe {
    @probe method() {}
  }
  expect(probe).toHaveBeenCalledWith(Probe.prototype, 'method', expect.anything());
});

test('each instance, method, getter and static has its own cache', () => {
  const runs: string[] = [];
  const ran = (what: string) => (runs.push(what), what);
  class Shop {
    constructor(readonly id: string) {}
    @memoized price(sku: number) {
      return ran(`${this.id} price ${sku}`);
    }
    @memoized({ maxSize: 1 }) stock(sku: number) {
      return ran(`${this.id} stock ${sku}`);
    }
    @memoized get address() {
      return ran(`${this.id} address`);
    }
    @memoized static all() {
      return ran('all');
    }
  }
  const shops = [new Shop('a'), new Shop('b')];
  expect(runs).toEqual([]);
  const ask = () => [Shop.all(), ...shops.flatMap((s) => [s.price(1), s.stock(1), s.address])];
  const answers = ask();
  expect(new Set(answers).size).toBe(7);
  expect([ask(), runs]).toEqual([answers, answers]);
  expect(memoOf(shops[1], 'address').peek()).toBe('b address');
  expect(memosOf(shops[0]).reset()).toBe(3);
});

test('a parameter is refused', () => {
  expect(() => {
    class Wrong {
      method(@memoized id: number) {
        return id;
      }
    }
    return Wrong;
  }).toThrow(/got the parameter of `method`/);
});
