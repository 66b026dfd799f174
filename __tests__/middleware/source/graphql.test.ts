import { AsyncLocalStorage } from 'node:async_hooks';
import { buildSchema, graphql } from 'graphql';
import { batched, memoize } from 'memofold';
import { createScope } from 'memofold/node';
import { settled } from '../../support/calls';

const schema = buildSchema(`
  type User { name: String!, friends: [User]! }
  type Query { users(ids: [Int!]!): [User]! }
`);

interface Row {
  name: string;
  friends: number[];
}

/** User n has the friends 10n and 10n + 1, and user 1. There is no user 21. */
function database(tenantOf = () => '') {
  const queries: number[][] = [];
  async function usersByIds(ids: number[]) {
    queries.push(ids);
    await settled();
    return ids.map((id) =>
      id === 21
        ? new Error('No such user')
        : { name: `${tenantOf()}${id}`, friends: [10 * id, 10 * id + 1, 1] },
    );
  }
  return { queries, usersByIds };
}

/** Runs a query whose resolvers each ask for one user, and gives the response as JSON would. */
async function ask(getUser: (id: number) => Promise<Row>, source: string) {
  async function userOf(id: number): Promise<object> {
    const { name, friends } = await getUser(id);
    return { name, friends: () => friends.map(userOf) };
  }
  const rootValue = { users: ({ ids }: { ids: number[] }) => ids.map(userOf) };
  return JSON.parse(JSON.stringify(await graphql({ schema, source, rootValue })));
}

const NESTED = '{ users(ids: [1, 3]) { friends { friends { name } } } }';

describe('in memory', () => {
  test('nested fields make one query a level, and then only for what was reset', async () => {
    const { queries, usersByIds } = database();
    const getUser = memoize(batched(usersByIds));
    const { data, errors } = await ask(getUser, NESTED);
    expect(errors).toBeUndefined();
    expect(data.users[1].friends[1].friends).toEqual(['310', '311', '1'].map((name) => ({ name })));
    expect(queries.splice(0)).toEqual([
      [1, 3],
      [10, 11, 30, 31],
      [100, 101, 110, 111, 300, 301, 310, 311],
    ]);

    getUser.reset(30);
    expect([await ask(getUser, NESTED), queries]).toEqual([{ data }, [[30]]]);
  });

  test('a key that fails is an error of its own field', async () => {
    const getUser = memoize(batched(database().usersByIds));
    expect(await ask(getUser, '{ users(ids: [2]) { friends { name } } }')).toMatchObject({
      data: { users: [{ friends: [{ name: '20' }, null, { name: '1' }] }] },
      errors: [{ message: 'No such user', path: ['users', 0, 'friends', 1] }],
    });
  });
});

test.each(['scope', 'namespace'])(
  'with a %s, concurrent requests have their own queries and rows',
  async (option) => {
    const [scope, tenant] = [createScope(), new AsyncLocalStorage<string>()];
    const tenantOf = () => tenant.getStore()!;
    const { queries, usersByIds } = database(tenantOf);
    const options = option === 'scope' ? { scope } : { namespace: tenantOf };
    const getUser = memoize(batched(usersByIds), options);
    const request = (name: string) => tenant.run(name, () => scope.run(() => ask(getUser, NESTED)));
    const [a, b] = (await Promise.all([request('a'), request('b')])).map((response) =>
      JSON.stringify(response).match(/"[ab]\d+"/g)!,
    );
    expect([a.length, a.filter((name) => name[1] !== 'a')]).toEqual([18, []]);
    expect(b).toEqual(a.map((name) => name.replace('a', 'b')));
    expect(queries.map(({ length }) => length).sort()).toEqual([2, 2, 4, 4, 8, 8]);
  },
);
