import { statsOf } from '../calls/counters';
import { Reporter } from '../calls/faults';
import { KEY_RULES, keySettingsOf } from '../calls/keying';
import { CARRIED, checkFunction, imitate, isDeclaredAsync } from '../calls/original';
import type { Method } from '../calls/original';
import type { AnyFunction } from '../calls/signature';
import { check, COUNT, DURATION, OPTIONS, refuseOption } from '../check';
import type { Rules } from '../check';
import { defaultClock } from '../clock';
import { PlainCache } from '../plain/cache';
import { memoizedBy } from '../plain/memoized';
import type { Facts } from '../plain/rows';
import type { Memoized, Options } from './types';

const RULES: Rules = {
  ttl: DURATION,
  maxSize: COUNT,
  key: KEY_RULES.key,
  maxArgs: KEY_RULES.maxArgs,
};

const MOVE_UP = "Import `memoize` from 'memofold'.";

function checkOptions(options: Options<Method>): void {
  for (const [name, value] of Object.entries(check('The options', options, OPTIONS))) {
    if (!Object.hasOwn(RULES, name)) {
      const known = Object.keys(RULES).join(', ');
      refuseOption(`\`${name}\` is no option of 'memofold/lite', which takes ${known}. ${MOVE_UP}`);
    }
    if (name === 'ttl' && typeof value === 'function')
      refuseOption(`In 'memofold/lite', \`ttl\` is a number. ${MOVE_UP}`);
    if (value !== undefined) check(`\`${name}\``, value, RULES[name]!);
  }
}

/**
 * Returns the same function, cached. Arguments are compared by value, concurrent calls share one
 * run, and a failure is never kept. For more options and methods, import it from `memofold`.
 *
 * @example
 * const getUser = memoize(fetchUser, { ttl: 60_000, maxSize: 1_000 });
 */
export function memoize<F extends AnyFunction>(fn: F, options?: Options<F>): Memoized<F>;
export function memoize(fn: Method, options: Options<Method> = {}): unknown {
  checkFunction(fn);
  if (CARRIED in fn) refuseOption(`This function needs middleware. ${MOVE_UP}`);
  checkOptions(options);
  const { maxSize = Infinity, ttl = Infinity } = options;
  const { comparison, key, maxArgs } = keySettingsOf(options);
  const isAsync = isDeclaredAsync(fn);
  const cache = new PlainCache(
    { fn, comparison, key, maxArgs, isAsync, awaitResult: true, clock: defaultClock },
    { maxSize, ttl },
    new Reporter(fn.name),
  );

  function find(args: unknown[]): Facts | undefined {
    const key = cache.keyOf(args);
    return key === undefined ? undefined : cache.find(key);
  }

  function deleteCall(...args: unknown[]): number {
    const key = cache.keyOf(args);
    return key === undefined ? 0 : cache.delete(key);
  }

  return Object.assign(imitate(memoizedBy(cache), fn), {
    reset: (...args: unknown[]) => (args.length > 0 ? deleteCall(...args) : cache.reset()),
    delete: deleteCall,
    has: (...args: unknown[]) => find(args) !== undefined,
    peek: (...args: unknown[]) => find(args)?.value,
    stats: () => statsOf(cache.reporter.counters, cache.rows.table.size, cache.runs.pendingCount),
  });
}
