import type { Handle as FullHandle, HandleTraits } from '../handle/types/handle';
import type { Options as FullOptions } from '../handle/types/options';

/** The options of `memoize` in `memofold/lite`, for the function `F`. */
export type Options<F> = Pick<FullOptions<F>, 'use' | 'key' | 'name' | 'clock' | 'onError'>;

/** The methods of a function from `memofold/lite`. Each also works detached from it. */
export type Handle<F, Traits extends HandleTraits = HandleTraits> = Pick<
  FullHandle<F, Traits>,
  'reset' | 'delete' | 'has' | 'peek' | 'stats' | 'on' | 'off'
>;

/** A function, cached by `memofold/lite`: its own type, with the methods of a {@link Handle}. */
export type Memoized<F, Traits extends HandleTraits = HandleTraits> = F & Handle<F, Traits>;
