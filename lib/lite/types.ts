// These are parts of the full types, so that a program moves up by changing the import.

import type { Handle as FullHandle } from '../handle/types/handle';
import type { Options as FullOptions } from '../handle/types/options';

/** The options of `memoize` in `memofold/lite`, for the function `F`. */
export interface Options<F> extends Pick<FullOptions<F>, 'key' | 'maxArgs' | 'maxSize'> {
  /** An entry's lifetime in milliseconds, from its fulfilment. @default Infinity */
  ttl?: number | undefined;
}

/** The methods of a function from `memofold/lite`. Each also works detached from it. */
export type Handle<F> = Pick<FullHandle<F>, 'reset' | 'delete' | 'has' | 'peek' | 'stats'>;

/** A function, cached by `memofold/lite`: its own type, with the methods of a {@link Handle}. */
export type Memoized<F> = F & Handle<F>;
