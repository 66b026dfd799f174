// Each stored value leaves by exactly one `evict` or `expire`: the place to release it.
import { memoize } from 'memofold';
import { manualClock } from 'memofold/testing';

interface Connection {
  close: () => void;
}

function open(database: string): Connection {
  return { close: () => console.log(`  closed ${database}`) };
}

const clock = manualClock();
const connect = memoize(open, { maxSize: 2, ttl: 60_000, clock });

connect.on('evict', ({ value }) => value.close());
connect.on('expire', ({ value }) => value.close());
connect.on('*', (event) => {
  const reason = event.type === 'evict' ? ` (${event.reason})` : '';
  console.log(`${event.type} ${event.key[0]}${reason}`);
});

for (const database of ['orders', 'users', 'orders', 'billing']) connect(database);
connect.reset('billing');
clock.advance(60_000);
connect.prune();

// Output:
// miss orders
// store orders
// miss users
// store users
// hit orders
// miss billing
// store billing
//   closed users
// evict users (size)
//   closed billing
// evict billing (reset)
//   closed orders
// expire orders
