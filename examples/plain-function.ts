// Arguments are compared by value, and a recursive function reuses its own results.
import { memoize } from 'memofold';

interface Grid {
  width: number;
  height: number;
}

/** How many routes lead from one corner to the other, going only right and down. */
const countRoutes = memoize(({ width, height }: Grid): bigint =>
  width === 0 || height === 0
    ? 1n
    : countRoutes({ width: width - 1, height }) + countRoutes({ width, height: height - 1 }),
);

console.log(`routes: ${countRoutes({ width: 40, height: 30 })}`);
console.log(`runs: ${countRoutes.stats().misses}`);

// Another object, with its properties in another order, is the same call.
countRoutes({ height: 30, width: 40 });
console.log(`runs after asking again: ${countRoutes.stats().misses}`);

// Output:
// routes: 55347740058143507128
// runs: 1270
// runs after asking again: 1270
