import { ignore } from '../../core/awaitable';
import { Call } from '../../core/call';
import { deepCopy } from '../../data/copy';
import { isObject } from '../../data/properties';

/**
 * With a store, the function runs a round trip after it was called, and by then its caller may have
 * changed an argument: `query.page++` in a loop. A copy made at the call stands in for it.
 */
export class Spares {
  readonly #copies = new WeakMap<Call, readonly unknown[]>();

  /** @param isEnabled not where a `key` may have left out an argument that is too large to copy */
  constructor(readonly isEnabled: boolean) {}

  keep(call: Call): void {
    if (!this.isEnabled || !call.args.some(isObject) || this.#copies.has(call)) return;
    this.#copies.set(call, deepCopy(call.args, ignore) as unknown[]);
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
