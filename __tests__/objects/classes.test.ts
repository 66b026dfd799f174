import { memoized, memoOf, memosOf } from 'memofold';
import { cases, mode } from './programs/classes';

test('this is standard mode', () => expect(mode).toBe('standard'));

test.each(Object.entries(cases))('%s', (_, run) => run());

test('#private methods, getters and statics are memoized, and found by name', () => {
  let runs = 0;
  class Vault {
    @memoized #open(code: number) {
      return code + ++runs;
    }
    @memoized get #key() {
      return ++runs;
    }
    @memoized static #salt() {
      return ++runs;
    }
    all() {
      return [this.#open(10), this.#key, Vault.#salt()];
    }
  }
  const [a, b] = [new Vault(), new Vault()];
  expect([a.all(), a.all(), b.all()]).toEqual([
    [11, 2, 3],
    [11, 2, 3],
    [14, 5, 3],
  ]);
  expect(memoOf(a, '#open').peek(10)).toBe(11);
  expect(memoOf(Vault, '#salt').peek()).toBe(3);
  expect(memosOf(a).reset()).toBe(2);
});
