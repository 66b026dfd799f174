// A bound method is a function like any other. Calls that overlap share one run.
import { memoize } from 'memofold';

class Users {
  queries: number = 0;
  readonly #names: Map<number, string> = new Map([[1, 'Ada']]);

  async nameOf(id: number): Promise<string | undefined> {
    this.queries++;
    return this.#names.get(id);
  }

  rename(id: number, name: string): void {
    this.#names.set(id, name);
  }
}

const users = new Users();
const nameOf = memoize(users.nameOf.bind(users), { ttl: 60_000, maxSize: 1_000 });

const names = await Promise.all([nameOf(1), nameOf(1), nameOf(1)]);
console.log(`${names.join(', ')} (queries: ${users.queries})`);

users.rename(1, 'Grace');
nameOf.reset(1);
console.log(`${await nameOf(1)} (queries: ${users.queries})`);

// Output:
// Ada, Ada, Ada (queries: 1)
// Grace (queries: 2)
