import { contenders, KEYS, loops, type Calls } from './calls';
import { methodWorkloads } from './methods';
import type { Workload } from './workload';

const integer: Omit<Calls, 'job'> = {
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
    target: 1,
    contenders: contenders({ ...integer, job: 'onePrimitive' }),
  },
  {
    id: 'string',
    title: 'hit, one string',
    target: 1.15,
    contenders: contenders({
      job: 'onePrimitive',
      loop: loops.unary,
      args: (id) => [`user:${id}`],
      fn: (computed) => (name: string) => computed(Number(name.slice('user:'.length))),
    }),
  },
  {
    id: 'three',
    title: 'hit, three primitives',
    target: 1.1,
    contenders: contenders({
      job: 'threePrimitives',
      loop: loops.ternary,
      args: (id) => [id, ['en', 'de', 'pt-BR'][id % 3], id % 2 === 0],
      fn: (computed) => (id: number, locale: string, draft: boolean) =>
        computed(id + locale.length + Number(draft)),
    }),
  },
  {
    id: 'object',
    title: 'hit, a nested object by value',
    target: 0.6,
    contenders: contenders({
      job: 'objectByValue',
      loop: loops.unary,
      args: (user): [Query] => [
        { user, filter: { status: 'active', tags: ['new', 'sale'] }, limit: 20 },
      ],
      fn: (computed) => (query: Query) => computed(query.user + query.filter.tags.length),
    }),
  },
  {
    id: 'lru',
    title: 'hit, `maxSize`',
    target: 1,
    contenders: contenders({ ...integer, job: 'bounded' }),
  },
  {
    id: 'churn',
    title: '`maxSize`, 4 times as many keys',
    target: 1.5,
    contenders: contenders({ ...integer, job: 'bounded', keys: 4 * KEYS }),
  },
  {
    id: 'ttl',
    title: 'hit, exact `ttl`',
    target: 1,
    contenders: contenders({ ...integer, job: 'exactTtl' }),
  },
  {
    id: 'coarse',
    title: 'hit, `ttl` with `coarseClock`',
    target: 1,
    contenders: contenders({ ...integer, job: 'coarseTtl' }),
  },
  {
    id: 'async',
    title: 'awaited hit, async',
    target: 1,
    contenders: contenders({
      ...integer,
      job: 'async',
      loop: loops.awaited,
      fn: (computed) => async (id: number) => computed(id + 1),
    }),
  },
  {
    id: 'adaptive',
    title: 'hit, adaptive eviction',
    target: 1.5,
    baseline: 'lru',
    contenders: contenders({ ...integer, job: 'adaptive' }),
  },
  ...methodWorkloads({ ...integer, job: 'onePrimitive' }),
];
