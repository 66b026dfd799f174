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

export const workloads: Workload[] = [
  {
    id: 'integer',
    title: 'hit, one integer',
    target: 0.75,
    liteTarget: 0.75,
    contenders: contenders({ ...integer, use: 'onePrimitive' }),
  },
  {
    id: 'string',
    title: 'hit, one string',
    target: 1.1,
    liteTarget: 1.1,
    contenders: contenders({
      use: 'onePrimitive',
      loop: loops.unary,
      args: (id) => [`user:${id}`],
      fn: (computed) => (name: string) => computed(Number(name.slice('user:'.length))),
    }),
  },
  {
    id: 'three',
    title: 'hit, three primitives',
    target: 1.1,
    liteTarget: 1.1,
    contenders: contenders({
      use: 'threePrimitives',
      loop: loops.ternary,
      args: (id) => [id, ['en', 'de', 'pt-BR'][id % 3], id % 2 === 0],
      fn: (computed) => (id: number, locale: string, draft: boolean) =>
        computed(id + locale.length + Number(draft)),
    }),
  },
  {
    id: 'object',
    title: 'hit, nested object',
    target: 0.9,
    liteTarget: 0.9,
    contenders: contenders({
      use: 'objectByValue',
      loop: loops.unary,
      args: (user): [Query] => [
        { user, filter: { status: 'active', tags: ['new', 'sale'] }, limit: 20 },
      ],
      fn: (computed) => (query: Query) => computed(query.user + query.filter.tags.length),
    }),
  },
  {
    id: 'lru',
    title: 'hit, size limit',
    target: 1,
    liteTarget: 1,
    contenders: contenders({ ...integer, use: 'bounded' }),
  },
  {
    id: 'churn',
    title: 'overfull cache',
    target: 2.5,
    liteTarget: 1.3,
    contenders: contenders({ ...integer, use: 'bounded', keys: 4 * KEYS }),
  },
  {
    id: 'ttl',
    title: 'hit, exact `ttl`',
    target: 1,
    liteTarget: 1,
    contenders: contenders({ ...integer, use: 'exactTtl' }),
  },
  {
    id: 'coarse',
    consoleOnly: true,
    title: 'hit, `ttl` with `coarseClock`',
    target: 1,
    contenders: contenders({ ...integer, use: 'coarseTtl' }),
  },
  {
    id: 'async',
    title: 'hit, async',
    target: 1,
    liteTarget: 1,
    contenders: contenders({
      ...integer,
      use: 'async',
      loop: loops.awaited,
      fn: (computed) => async (id: number) => computed(id + 1),
    }),
  },
  {
    id: 'adaptive',
    consoleOnly: true,
    title: 'hit, adaptive eviction',
    target: 1.5,
    baseline: 'lru',
    contenders: contenders({ ...integer, use: 'adaptive' }),
  },
  ...methodWorkloads({ ...integer, use: 'onePrimitive' }),
];
