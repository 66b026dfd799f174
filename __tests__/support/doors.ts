// The ways to reach a cache. A promise of the engine must hold through each of them.
import * as full from 'memofold';
import * as lite from 'memofold/lite';
import { createScope } from 'memofold/node';
import { memoryStore } from 'memofold/stores';

/** Memoizes a function, and returns what calls it, with the methods of its handle. */
export type Memoize = (fn, options?) => full.Memoized<(...args) => unknown>;

export interface Door {
  name: string;
  /** Whether its functions return promises. */
  isAsync: boolean;
  /** Runs `use` where the door is open, as inside a scope's run. */
  open<T>(use: (memoize: Memoize) => T): Promise<Awaited<T>>;
}

const isAsync = (fn) => fn.constructor.name === 'AsyncFunction';

const methodOf = (instance) =>
  Object.assign((...args) => instance.subject(...args), full.memoOf(instance, 'subject'));

function classWith(fn) {
  class Service {}
  Object.defineProperty(Service.prototype, 'subject', {
    value: fn,
    configurable: true,
    writable: true,
  });
  return Service;
}

function decorated(fn, options = {}) {
  class Sync {
    @full.memoized(options)
    subject(...args) {
      return fn(...args);
    }
  }
  class Async {
    @full.memoized(options)
    async subject(...args) {
      return fn(...args);
    }
  }
  return methodOf(isAsync(fn) ? new Async() : new Sync());
}

const IN_MEMORY: Record<string, Memoize> = {
  memoize: (fn, options) => full.memoize(fn, options),
  'a size limit': (fn, options) => full.memoize(fn, { maxSize: 1e6, ...options }),
  'a middleware': (fn, options) =>
    full.memoize(fn, { ...options, use: [...(options?.use ?? []), () => ({})] }),
  'a listener'(fn, options) {
    const handle = full.memoize(fn, options);
    handle.on('*', () => {});
    return handle;
  },
  '@memoized': decorated,
  memoizeMethod(fn, options) {
    const instance = new (classWith(fn))();
    full.memoizeMethod(instance, 'subject' as never, options);
    return methodOf(instance);
  },
  memoizeAll(fn, options) {
    const Service = classWith(fn);
    full.memoizeAll(Service, options);
    return methodOf(new Service());
  },
  'a named cache': (fn, options) =>
    full.createMemoizer().memoize(fn, { cache: 'subject', ...options }),
};

/** It has neither a `name` nor an `onError`, and warns on the console. */
const liteMemoize: Memoize = (fn, options = {}) => {
  const taken = Object.entries(options).filter(([name]) => name !== 'name' && name !== 'onError');
  return lite.memoize(fn, Object.fromEntries(taken)) as never;
};

const asAsync =
  (fn) =>
  async (...args) =>
    fn(...args);

const doorsOf = (name: string, open: (use: (memoize: Memoize) => unknown) => unknown): Door[] =>
  [false, true].map((isAsync) => ({
    name: `${name}, ${isAsync ? 'async' : 'sync'}`,
    isAsync,
    open: async (use) =>
      open((memoize) => use((fn, options) => memoize(isAsync ? asAsync(fn) : fn, options))),
  }));

/** The doors of `memofold` to a cache in memory. */
export const MEMORY_DOORS: Door[] = [
  ...Object.entries(IN_MEMORY).flatMap(([name, memoize]) => doorsOf(name, (use) => use(memoize))),
  ...doorsOf('a scope', (use) => {
    const scope = createScope();
    return scope.run(() => use((fn, options) => full.memoize(fn, { ...options, scope })));
  }),
];

export const LITE_DOORS: Door[] = doorsOf('memofold/lite', (use) => use(liteMemoize));

export const STORE_DOOR: Door = {
  name: "a store's local copies",
  isAsync: true,
  async open(use) {
    const store = memoryStore();
    let count = 0;
    try {
      return await use((fn, options) =>
        full.memoize(asAsync(fn), { name: `subject${++count}`, store, localTtl: 1e9, ...options }),
      );
    } finally {
      await store.close();
    }
  },
};

/** Those that take every option. */
export const FULL_DOORS: Door[] = [...MEMORY_DOORS, STORE_DOOR];

/** Those whose callers share one result in memory, on both entry points. */
export const IN_PROCESS_DOORS: Door[] = [...MEMORY_DOORS, ...LITE_DOORS];

export const DOORS: Door[] = [...FULL_DOORS, ...LITE_DOORS];

export const asyncOnly = (doors: Door[]) => doors.filter((door) => door.isAsync);

export const syncOnly = (doors: Door[]) => doors.filter((door) => !door.isAsync);

/** Declares one test for each door. */
export function through(doors: Door[], check: (memoize: Memoize, door: Door) => unknown) {
  test.each(doors)('$name', (door) => door.open((memoize) => check(memoize, door)));
}
