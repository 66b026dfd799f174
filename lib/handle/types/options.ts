import type { OnError } from '../../calls/faults';
import type { Middleware } from '../../core/layer';
import type { Comparison } from '../../data/tokens';
import type { ConditionalOptions } from '../../middleware/conditional';
import type { Decision } from '../../middleware/decision';
import type { LruOptions } from '../../middleware/lru';
import type { StampedeOptions } from '../../middleware/stampede';
import type { CallbackArgumentsOf, ValueOf } from '../../calls/signature';

/** What a store is told of the function that it is given to. */
export interface StoreRequest {
  readonly name: string;
  /** The `store` option as a list: more than one are tiers. */
  readonly stores: readonly StoreOption[];
  readonly localTtl: number | undefined;
  /** A fixed namespace, a function, or none. */
  readonly namespace: unknown;
  readonly comparison: Comparison;
  /** The function's other middleware, outermost first. */
  readonly middleware: readonly Middleware[];
  /** The function's options, as they were given. */
  readonly options: Readonly<BaseOptions>;
}

/** A value from `memofold/stores`. It brings its own code, which `memoize` does not import. */
export interface StoreOption {
  /** The middleware that puts one function on this store. */
  attach(request: StoreRequest): readonly Middleware[];
}

/** A value from `createScope`. */
export interface ScopeOption {
  /**
   * Returns a function that gives the current run's own value, opened on first use and closed when
   * the run ends, or `undefined` outside any run.
   */
  slot<T>(open: () => T, close: (value: T) => void): () => T | undefined;
}

/** A value from `createBudget`. */
export interface BudgetOption {
  /** The middleware that makes one function's entries count against this budget. */
  attach(options: Pick<LruOptions, 'sizeOf' | 'permanent'>): Middleware;
}

/** The options of `memoize`, by the function's value, arguments and `this`. */
export interface BaseOptions<Value = unknown, Args extends unknown[] = unknown[], This = unknown>
  extends LruOptions<Value, Args>, ConditionalOptions<Value, Args> {
  /** For events, errors, snapshots and stores. @default fn.name */
  name?: string | undefined;
  /**
   * What calls are told apart by. A function's result is compared as an argument would be;
   * `'identity'` compares objects by reference; `'ordered'` counts the order of properties.
   * @default all the arguments, by value
   */
  key?: ((this: This, ...args: Args) => unknown) | 'identity' | 'ordered' | undefined;
  /** Declares that the function returns promises, so `warm` may take a plain value. @default false */
  async?: boolean | undefined;
  /**
   * With `false`, a result is kept as it is and its `then` is never called, as a query builder
   * needs. It cannot go with `async` or `store`.
   * @default true
   */
  awaitResult?: boolean | undefined;
  /** Only the first so many arguments count, as `ids.map(getUser)` needs. @default Infinity */
  maxArgs?: number | undefined;
  /**
   * A constant, or a function that gives a token on each call. An entry of another version is a
   * miss, whose result replaces it.
   */
  version?: string | number | ((this: This, ...args: Args) => unknown) | undefined;
  /** Entries of different namespaces never meet. A function gives one on each call. */
  namespace?: string | ((this: This, ...args: Args) => string) | undefined;
  /** An entry's lifetime in milliseconds, from its fulfilment. @default Infinity */
  ttl?: number | Decision<Value, Args, number> | undefined;
  /** A hit restarts the `ttl`. @default false */
  sliding?: boolean | undefined;
  /** Refreshes early and serves stale values: `true`, a beta, or options. Needs `ttl`. @default false */
  stampede?: boolean | number | StampedeOptions | undefined;
  /** Gives every caller its own deep copy, or what this function makes. @default false */
  copyOnRead?: boolean | ((value: Value) => Value) | undefined;
  /** Tags for `resetTag`. @default [] */
  tags?: readonly string[] | Decision<Value, Args, readonly string[]> | undefined;
  /** A call pending for this many milliseconds rejects with the code `TIMEOUT`. @default Infinity */
  timeout?: number | undefined;
  /** When a pending call fails, a waiter tries next instead of sharing the error. @default false */
  retryWaiters?: boolean | undefined;
  /** Monotonic time in milliseconds. @default performance.now() */
  clock?: (() => number) | undefined;
  /** Takes the faults that callers are spared. @default console.warn, once a cause */
  onError?: OnError | undefined;
  /** Middleware; the first is outermost. @default [] */
  use?: readonly Middleware<Value, Args>[] | undefined;
  /** Keeps a cache for each run of this scope, and none outside one. */
  scope?: ScopeOption | undefined;
  /** One memory limit, shared with every other function that is given it. */
  budget?: BudgetOption | undefined;
}

/** The options that put a function on a store. */
export interface StoredOptions {
  /** Shares the cache between processes; a list is tiers, nearest first. Needs `name`. */
  store: StoreOption | readonly StoreOption[];
  /** Keeps a copy in this process for so many milliseconds. @default every call asks the store */
  localTtl?: number | undefined;
}

/** The options of `memoize` for the function `F`. */
export type Options<F> = BaseOptions<ValueOf<F>, CallbackArgumentsOf<F>, ThisParameterType<F>>;

/** Every option, for code that does not know the function's type. */
export type LooseOptions = BaseOptions & Partial<StoredOptions>;
