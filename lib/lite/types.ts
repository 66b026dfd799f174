import type { Stats } from '../calls/counters';
import type { ArgumentsOf, CallbackArgumentsOf, ValueOf } from '../calls/signature';

/** The options of `memoize` in `memofold/lite`, for the function `F`. */
export interface Options<F> {
  /** An entry's lifetime in milliseconds, from its fulfilment. @default Infinity */
  ttl?: number | undefined;
  /** At most this many entries. The least recently used goes first. @default Infinity */
  maxSize?: number | undefined;
  /**
   * What calls are told apart by. A function's result is compared as an argument would be;
   * `'identity'` compares objects by reference; `'ordered'` counts the order of properties.
   * @default all the arguments, by value
   */
  key?:
    | ((this: ThisParameterType<F>, ...args: CallbackArgumentsOf<F>) => unknown)
    | 'identity'
    | 'ordered'
    | undefined;
  /** Only the first so many arguments count, as `ids.map(getUser)` needs. @default Infinity */
  maxArgs?: number | undefined;
}

/** The methods of a function from `memofold/lite`. Each also works detached from it. */
export interface Handle<F> {
  /** Removes everything, or with arguments one call. Returns how many entries went. */
  reset: (...args: ArgumentsOf<F> | []) => number;
  /** Removes one call, even that with no arguments. Returns how many entries went. */
  delete: (...args: ArgumentsOf<F>) => number;
  /** Whether a live value is there. Like `peek`, it changes and counts nothing. */
  has: (...args: ArgumentsOf<F>) => boolean;
  /** The live value, resolved. */
  peek: (...args: ArgumentsOf<F>) => ValueOf<F> | undefined;
  /** The counters, and the present size. */
  stats: () => Stats;
}

/** A function, cached by `memofold/lite`: its own type, with the methods of a {@link Handle}. */
export type Memoized<F> = F & Handle<F>;
