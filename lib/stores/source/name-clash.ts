// Advice on two functions that would answer each other's calls.

import type { Cache } from '../../core/layer';
import { MemoizeError, show } from '../../errors';
import type { StoreRequest } from '../../handle/types/options';
import { finalizer, hasWeakReferences, weakly } from '../../weak';
import type { Weak } from '../../weak';
import type { Backend } from '../backend';
import { sourceTextOf } from './text';

/** The first source text under a name, namespace and version. It lives while a cache has it. */
interface Claim {
  readonly text: string;
  hasAdvised: boolean;
}

/** Which functions of this process are on one store. */
class Claims {
  readonly #byId = new Map<string, Weak<Claim>>();
  readonly #byCache = new WeakMap<Cache, Claim>();
  readonly #finalizer = finalizer((id: string) => {
    if (!this.#byId.get(id)?.deref()) this.#byId.delete(id);
  });
  readonly #numbers = new WeakMap<object, number>();
  #numbered = 0;

  /** Whether this is the first clash with the function that has the name. */
  isNewClash(cache: Cache, options: readonly unknown[], text: string): boolean {
    const id = JSON.stringify(options.map((option) => this.#identify(option)));
    let claim = this.#byId.get(id)?.deref();
    if (!claim) {
      claim = { text, hasAdvised: false };
      this.#byId.set(id, weakly(claim));
      this.#finalizer?.register(claim, id);
    }
    if (claim.text === text) this.#byCache.set(cache, claim);
    else if (!claim.hasAdvised) return (claim.hasAdvised = true);
    return false;
  }

  /** What a callback will return is unknown, so it equals only itself. */
  #identify(option: unknown): unknown {
    if (typeof option !== 'function') return option;
    if (!this.#numbers.has(option)) this.#numbers.set(option, ++this.#numbered);
    return [this.#numbers.get(option)];
  }
}

/** By driver, which tiers share with the store behind them. */
let claimsByDriver: WeakMap<object, Claims> | undefined;

/** The functions of a named cache are no clash: their one cache has a text that stands for all. */
export function adviseOnNameClash(
  { driver, settings }: Backend,
  { name, namespace, options }: StoreRequest,
  fn: object,
  cache: Cache,
): void {
  // Without weak references, no function could be told from one that is long gone.
  const text = hasWeakReferences() ? sourceTextOf(fn) : undefined;
  if (text === undefined) return;
  claimsByDriver ??= new WeakMap();
  const claims = claimsByDriver.get(driver) ?? new Claims();
  claimsByDriver.set(driver, claims);
  if (!claims.isNewClash(cache, [settings.prefix, name, namespace, options.version], text)) return;
  const message =
    `Two functions with different source text have the name ${show(name)} on one store, so each ` +
    "gets the other's results. Give each its own `name`, or if they are meant to share, one `cache`.";
  cache.tell(new MemoizeError('NAME_CLASH', message), 'advice');
}
