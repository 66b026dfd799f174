// A cache for each instance, one for all of them, and the handles that reach both.
import { memoized, memoOf, memosOf } from 'memofold';

class Cart {
  revision: number = 0;
  readonly #prices: number[] = [];

  add(price: number): void {
    this.#prices.push(price);
    this.revision++;
  }

  @memoized({ version: 'revision', group: 'sums' })
  get total(): number {
    console.log(`  adding up ${this.#prices.join(' + ')}`);
    return this.#prices.reduce((sum, price) => sum + price, 0);
  }

  @memoized({ shared: true, ttl: 60_000 })
  async rate(currency: string): Promise<number> {
    console.log(`  asking the bank for ${currency}`);
    return 2;
  }

  async totalIn(currency: string): Promise<number> {
    return this.total * (await this.rate(currency));
  }
}

const [mine, yours] = [new Cart(), new Cart()];
mine.add(10);
yours.add(7);
console.log('mine:', await mine.totalIn('EUR'), 'and again:', await mine.totalIn('EUR'));
console.log('yours:', await yours.totalIn('EUR'));

mine.add(5);
console.log('mine, with one more:', mine.total);

console.log('rates dropped:', memoOf(Cart, 'rate').reset('EUR'));
console.log('sums dropped:', memosOf(mine).resetGroup('sums'));
console.log('yours is still cached:', memoOf(yours, 'total').has());

// Output:
//   adding up 10
//   asking the bank for EUR
// mine: 20 and again: 20
//   adding up 7
// yours: 14
//   adding up 10 + 5
// mine, with one more: 15
// rates dropped: 1
// sums dropped: 1
// yours is still cached: true
