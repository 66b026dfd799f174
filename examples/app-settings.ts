// One value holds an application's defaults and its memory limit, and reaches all its caches.
import { createBudget, createMemoizer } from 'memofold';

const app = createMemoizer({
  ttl: 300_000,
  budget: createBudget({ maxBytes: 10_000_000 }),
  caches: { orders: { maxSize: 500 } },
  extensions: [{ name: 'lifetimes', options: { minutes: (n: number) => ({ ttl: n * 60_000 }) } }],
});
const api = app.extend({ group: 'api', minutes: 1 });

const user = api.memoize(async (id: number) => ({ id }), { name: 'user' });
const country = app.memoize((code: string) => code.toUpperCase(), { name: 'country', ttl: null });

// Two ways to one order, so they share its entry.
const order = app.memoize(async (id: number) => `order ${id}`, { cache: 'orders' });
const orderOf = app.memoize(async (invoice: { orderId: number }) => `order ${invoice.orderId}`, {
  cache: 'orders',
  key: (invoice) => invoice.orderId,
});

await user(1);
country('pt');
await order(7);
await orderOf({ orderId: 7 });

console.log('minutes left for a user:', Math.ceil(user.inspect(1)!.ttlRemaining / 60_000));
console.log('for a country:', country.inspect('pt')!.ttlRemaining);
console.log('hits on orders:', app.cache('orders').stats().hits);
console.log('groups:', JSON.stringify(app.groups()));
console.log('entries:', app.stats().size);

await app.resetGroup('api');
console.log('without the api:', app.stats().size);

app.disable();
console.log('cached while disabled:', (await user(2)) === (await user(2)));

// Output:
// minutes left for a user: 1
// for a country: Infinity
// hits on orders: 1
// groups: {"api":["user"]}
// entries: 3
// without the api: 2
// cached while disabled: false
