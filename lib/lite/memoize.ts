import { check, OPTIONS, refuseOption } from '../check';
import { defaultClock } from '../clock';
import type { Callee } from '../core/call';
import { statsOf } from '../core/events/counters';
import { Engine } from '../core/engine';
import type { Entry } from '../core/entry';
import { keyedArguments, keyOfValues } from '../core/keying';
import { connect } from '../core/memoized';
import { Monitor } from '../core/events/monitor';
import { asHandle, BASIC_RULES, checkFunction, completeSetup } from '../core/setup';
import { subscriptions } from '../core/events/subscriptions';
import type { AnyFunction } from '../handle/types/signature';
import type { Memoized, Options } from './types';

const always = (): boolean => true;

/**
 * Returns the same function, cached. Arguments are compared by value, concurrent calls share one
 * run, and a failure is never kept. Policies come from `use`; `memofold` has them as options too.
 *
 * @example
 * const getUser = memoize(fetchUser, { use: [ttl(60_000), lru(1_000)] });
 */
export function memoize<F extends AnyFunction, Key = unknown>(
  fn: F,
  options?: Options<F> & { key?: Key },
): [Key] extends [object] ? Memoized<F, { keyed: true }> : Memoized<F>;
export function memoize(
  fn: Callee['original'],
  options: Options<Callee['original']> = {},
): unknown {
  const isAsync = checkFunction(fn);
  for (const [name, value] of Object.entries(check('The options', options, OPTIONS))) {
    if (!Object.hasOwn(BASIC_RULES, name))
      refuseOption(`\`${name}\` is no option of 'memofold/lite'. Import from 'memofold'.`);
    if (value !== undefined) check(`\`${name}\``, value, BASIC_RULES[name]!);
  }
  const { key, name = fn.name, clock = defaultClock, use = [] } = options;
  const comparison = typeof key === 'string' ? key : 'value';
  const pickKey = typeof key === 'function' ? key : undefined;
  const { original, middleware } = completeSetup({ fn, isAsync, options, middleware: use });
  const monitor = new Monitor(name, options.onError);
  const engine = new Engine({ clock, isAsync, isUntimed: true, middleware }, monitor);

  const keying = (reports: boolean): Callee['keyOf'] =>
    function (...args) {
      const values = pickKey ? [pickKey.apply(this, args)] : args;
      return keyOfValues(
        engine,
        engine.identify?.(values) ?? values,
        comparison,
        reports,
        undefined,
      );
    };
  const { memoized } = connect(engine, {
    original,
    memoized: original,
    isAsync,
    awaitResult: true,
    keysByArguments: !pickKey,
    keyOf: keying(true),
    argumentsOf: (call) => (pickKey ? call.args : keyedArguments(engine, call, comparison)),
  });

  function find(args: unknown[]): Entry | undefined {
    const key = keying(false)(...args);
    return key === undefined
      ? key
      : (engine.layer.find({ key, version: undefined }) as Entry | undefined);
  }

  function deleteCall(...args: unknown[]): unknown {
    const key = keying(false)(...args);
    return key === undefined ? 0 : engine.layer.drop({ type: 'call', key });
  }

  return asHandle(memoized, original, {
    reset: (...args: unknown[]) =>
      args.length > 0
        ? deleteCall(...args)
        : engine.layer.drop({ type: 'all', matches: always, reaches: always }),
    delete: deleteCall,
    has: (...args: unknown[]) => !!find(args),
    peek(...args: unknown[]) {
      const entry = find(args);
      return entry && engine.delivered(entry);
    },
    stats: () => statsOf(monitor.counters, engine.entries.size, engine.runs.pendingCount),
    ...subscriptions((type, listener) => monitor.listen(type, listener)),
  });
}
