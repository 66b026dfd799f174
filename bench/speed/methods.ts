import { range } from '../../__tests__/support/traces';
import { prepare, type Calls } from './calls';
import type { Fn } from '../libraries';
import type { Batch, Workload } from './workload';

type Decorator = (target: object, name: string, descriptor: PropertyDescriptor) => unknown;
type Repo = new () => { find: Fn };

const decorators: Record<string, () => Promise<Decorator>> = {
  memofold: async () => (await import('memofold')).memoized,
  memoize: async () => (await import('memoize')).memoizeDecorator(),
};

/** What a compiler makes of `class { @decorator find() {} }`. */
function classWith(decorator: Decorator, find: Fn): Repo {
  const Repo = class {} as Repo;
  const descriptor = { value: find, writable: true, configurable: true };
  Object.defineProperty(Repo.prototype, 'find', descriptor);
  const decorated = decorator(Repo.prototype, 'find', descriptor) ?? descriptor;
  Object.defineProperty(Repo.prototype, 'find', decorated);
  return Repo;
}

/** An application has many classes, so no library's code is to have seen only one. */
async function loadAndSpread(library: string): Promise<Decorator> {
  for (const offset of range(8)) {
    const other = new (classWith(await decorators[library]!(), (id: number) => id + offset))();
    for (const id of range(1_000)) other.find(id % 10);
  }
  return decorators[library]!();
}

async function hits(library: string, calls: Calls): Promise<Batch> {
  const decorator = await loadAndSpread(library);
  return prepare(calls, (fn) => {
    const repo = new (classWith(decorator, fn))();
    return (id) => repo.find(id);
  });
}

async function firstCalls(library: string): Promise<Batch> {
  let runs = 0;
  const Repo = classWith(await loadAndSpread(library), (id: number) => (runs++, id + 1));
  return (calls) => {
    runs = 0;
    for (let id = 0; id < calls; id++) {
      if (new Repo().find(id & 7) !== (id & 7) + 1) throw new Error('A result was wrong.');
    }
    if (runs !== calls) throw new Error('Instances shared a cache.');
  };
}

/** @param integer the calls of the row that a method's hit is compared with */
export const methodWorkloads = (integer: Calls): Workload[] => [
  {
    id: 'method',
    consoleOnly: true,
    title: 'hit, decorated method',
    target: 1.5,
    baseline: 'integer',
    contenders: {
      memofold: () => hits('memofold', integer),
      memoize: () => hits('memoize', integer),
    },
  },
  {
    id: 'instance',
    consoleOnly: true,
    title: 'new instance and its first call',
    contenders: { memofold: () => firstCalls('memofold'), memoize: () => firstCalls('memoize') },
  },
];
