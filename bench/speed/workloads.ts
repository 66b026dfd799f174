import { contenders, KEYS, loops, type Calls } from './calls';
import { methodWorkloads } from './methods';
import type { Workload } from './workload';

const integer: Omit<Calls, 'use'> = {
  loop: loops.unary,
  args: (id) => [id],
  fn: (computed) => (id: number) => computed(id + 1),
};

interface Query {
  user: number;
  filter: { status: string; tags: string[] };
  limit: number;
}

class Account {
  constructor(readonly id: number) {}
}

const ROWS = [1, 2, 3];

/** A selector, as a component calls it on each render: a list that stays, and a filter. */
const selector: Calls = {
  use: 'lastCall',
  loop: loops.binary,
  args: (id) => [ROWS, { id }],
  fn: (computed) => (rows: number[], filter: { id: number }) => computed(rows.length + filter.id),
  capacity: 1,
};

const shape = (id: string, title: string, target: number, calls: Calls): Workload => ({
  id,
  title,
  target,
  liteTarget: target,
  contenders: contenders(calls),
});

/** The shapes of call that programs make. The report gives their geometric mean. */
export const shapes: Workload[] = [
  shape('none', 'hit, no argument', 1, {
    use: 'noArgument',
    loop: loops.nullary,
    args: () => [],
    fn: (computed) => () => computed(7),
    keys: 1,
  }),
  shape('string', 'hit, one string', 1.3, {
    use: 'onePrimitive',
    loop: loops.unary,
    args: (id) => [`user:${id}`],
    fn: (computed) => (name: string) => computed(Number(name.slice('user:'.length))),
  }),
  shape('integer', 'hit, one integer', 1.3, { ...integer, use: 'onePrimitive' }),
  shape('three', 'hit, three primitives', 1.2, {
    use: 'threePrimitives',
    loop: loops.ternary,
    args: (id) => [id, ['en', 'de', 'pt-BR'][id % 3], id % 2 === 0],
    fn: (computed) => (id: number, locale: string, draft: boolean) =>
      computed(id + locale.length + Number(draft)),
  }),
  shape('identity', 'hit, an object by identity', 1.6, {
    use: 'objectByIdentity',
    loop: loops.unary,
    args: (id) => [new Account(id)],
    fn: (computed) => (account: Account) => computed(account.id),
  }),
  shape('fields', 'hit, an object of two fields', 1.1, {
    use: 'objectByValue',
    loop: loops.unary,
    args: (id) => [{ id, locale: ['en', 'de', 'pt-BR'][id % 3] }],
    fn: (computed) => (page: { id: number; locale: string }) =>
      computed(page.id + page.locale.length),
  }),
  shape('object', 'hit, a nested object', 1.1, {
    use: 'objectByValue',
    loop: loops.unary,
    args: (user): [Query] => [
      { user, filter: { status: 'active', tags: ['new', 'sale'] }, limit: 20 },
    ],
    fn: (computed) => (query: Query) => computed(query.user + query.filter.tags.length),
  }),
  shape('same', 'last call only: the same', 1.3, { ...selector, keys: 1 }),
  shape('new', 'last call only: a new one', 2, selector),
  shape('lru', 'hit, `maxSize`', 1.2, { ...integer, use: 'bounded' }),
  shape('churn', '1,000 entries, 4,000 keys', 1, { ...integer, use: 'bounded', keys: 4 * KEYS }),
  shape('ttl', 'hit, `ttl`', 1.1, { ...integer, use: 'exactTtl' }),
  shape('async', 'hit, async', 1.15, {
    ...integer,
    use: 'async',
    loop: loops.awaited,
    fn: (computed) => async (id: number) => computed(id + 1),
  }),
];

/** The same calls on the engine, set against those on the plain cache. */
const onEngine: Workload[] = (['listener', 'middleware'] as const).flatMap((use) => [
  {
    id: `${use}-hit`,
    table: 'engine',
    title: `hit, \`maxSize\` and a ${use}`,
    baseline: 'lru',
    contenders: contenders({ ...integer, use }),
  },
  {
    id: `${use}-churn`,
    table: 'engine',
    title: `4,000 keys, and a ${use}`,
    baseline: 'churn',
    contenders: contenders({ ...integer, use, keys: 4 * KEYS }),
  },
]);

export const workloads: Workload[] = [
  ...shapes,
  ...onEngine,
  {
    id: 'coarse',
    consoleOnly: true,
    title: 'hit, `ttl` with `coarseClock`',
    target: 1,
    contenders: contenders({ ...integer, use: 'coarseTtl' }),
  },
  {
    id: 'adaptive',
    consoleOnly: true,
    title: 'hit, adaptive eviction',
    target: 1.5,
    baseline: 'middleware-hit',
    contenders: contenders({ ...integer, use: 'adaptive' }),
  },
  ...methodWorkloads({ ...integer, use: 'onePrimitive' }),
];
