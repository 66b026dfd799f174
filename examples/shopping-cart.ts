// Prices are fetched in batches, and a total knows which prices it was made of.
import { batched, createMemoizer, dependencies } from 'memofold';

const cents: Record<string, number> = { tea: 300, jam: 450, bread: 200 };

function queryPrices(items: string[]): Promise<number[]> {
  console.log(`  one query for ${items.join(', ')}`);
  return Promise.resolve(items.map((item) => cents[item]!));
}

const shop = createMemoizer({ ttl: 60_000, use: [dependencies()] });
const priceOf = shop.memoize(batched(queryPrices));

const totalOf = shop.memoize(async (cart: string[]): Promise<number> => {
  console.log(`  adding up ${cart.join(' and ')}`);
  const prices = await Promise.all(cart.map((item) => priceOf(item)));
  return prices.reduce((sum, price) => sum + price, 0);
});

async function printTotals(): Promise<void> {
  const totals = await Promise.all([totalOf(['tea', 'jam']), totalOf(['jam', 'bread'])]);
  console.log(`totals: ${totals.join(', ')}`);
}

await printTotals();

// The reset also removes the one total that read this price.
cents.tea = 350;
priceOf.reset('tea');
await printTotals();

// Output:
//   adding up tea and jam
//   adding up jam and bread
//   one query for tea, jam, bread
// totals: 750, 650
//   adding up tea and jam
//   one query for tea
// totals: 800, 650
