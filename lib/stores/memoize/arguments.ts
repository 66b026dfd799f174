import { ignore } from '../../calls/awaitable';
import { Call } from '../../core/call';
import type { Cache } from '../../core/layer';
import { deepCopy } from '../../data/copy';
import { isObject } from '../../data/properties';

/**
 * With a store, the function runs a round trip after it was called, and by then its caller may have
 * changed an argument: `query.page++` in a loop. A copy made at the call stands in for it.
 */
export class ArgumentCopies {
  readonly #copies = new WeakMap<Call, readonly unknown[]>();

  /** @param count how many arguments are keyed as they are. Another may be too large to copy. */
  constructor(
    readonly cache: Cache,
    readonly count: number,
  ) {}

  keep(call: Call): void {
    const { count } = this;
    const isExposed = call.args.some((argument, at) => at < count && isObject(argument));
    if (!isExposed || this.#copies.has(call)) return;
    const keyed = deepCopy(call.args.slice(0, count), ignore, this.cache.kinds) as unknown[];
    this.#copies.set(call, keyed.concat(call.args.slice(count)));
  }

  /** Arguments that make the call's key: its own if they still do, or else their copy, or none. */
  argsOf(call: Call): readonly unknown[] | undefined {
    const { callee, receiver, key, version } = call;
    const fits = (args: readonly unknown[] | undefined): boolean => {
      try {
        return args !== undefined && new Call(callee, receiver, args, key, version).matchesKey();
      } catch {
        // `key` or `namespace` gave an answer at the call, so what they see has changed.
        return false;
      }
    };
    return [call.args, this.#copies.get(call)].find(fits);
  }
}
