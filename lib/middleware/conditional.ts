import { CALLBACK, checkOptions, refuseOption } from '../check';
import { identified } from './identified';
import type { Middleware } from '../core/layer';
import { holds } from './decision';
import type { Decision } from './decision';

/** The options of {@link conditional}. */
export interface ConditionalOptions<Value = unknown, Args extends unknown[] = unknown[]> {
  /** Keeps a result only if this returns true. @default every result is kept */
  if?: Decision<Value, Args, boolean> | undefined;
  /** Keeps a result unless this returns true. @default every result is kept */
  unless?: Decision<Value, Args, boolean> | undefined;
}

/**
 * Keeps only some results. The caller gets the others all the same.
 *
 * @example
 * memoize(findUser, { use: [conditional({ unless: (user) => user === null })] });
 */
export function conditional<Value = unknown, Args extends unknown[] = unknown[]>(
  options: ConditionalOptions<Value, Args>,
): Middleware<Value, Args> {
  const { if: wanted, unless: unwanted } = checkOptions('conditional()', options, {
    if: CALLBACK,
    unless: CALLBACK,
  });
  if (!wanted && !unwanted) refuseOption('conditional() needs `if` or `unless`.');

  // Ahead of the next layer, so that in any order no other callback sees a refused result.
  return identified('conditional', (next) => ({
    admit(entry, args) {
      if (args && wanted && !holds('if', wanted, entry, args)) return false;
      if (args && unwanted && holds('unless', unwanted, entry, args)) return false;
      return next.admit(entry, args);
    },
  }));
}
