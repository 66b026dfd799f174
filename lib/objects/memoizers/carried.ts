import { refuseOption } from '../../check';
import type { Cache, Layer, Middleware } from '../../core/layer';
import { traitsOf } from '../../core/traits';
import { show } from '../../errors';
import { identified } from '../../middleware/identified';

/**
 * The middleware that the functions of one named cache carry, as a `batched` one does. The cache
 * has one stack of layers for them all, so its innermost layer picks each call's own.
 */
export class CarriedMiddleware {
  readonly #computeByFunction: WeakMap<object, Layer['compute']> = new WeakMap();
  #setUp!: (middleware: Middleware) => Partial<Layer>;
  #cache!: Cache;

  readonly middleware: Middleware = (next, cache) => {
    this.#setUp = (middleware) => middleware(next, cache);
    this.#cache = cache;
    return {
      compute: (call) => (this.#computeByFunction.get(call.callee.original) ?? next.compute)(call),
    };
  };

  /**
   * Only `compute` belongs to one function. The other steps act on entries that all of them share.
   */
  add(fn: object, carried: Middleware): void {
    if (this.#computeByFunction.has(fn)) return;
    const { compute, ...others } = this.#setUp(carried);
    const [step] = Object.keys(others);
    if (step) {
      refuseOption(
        `The function carries a middleware whose \`${step}\` would act on every function of the ` +
          `cache ${show(this.#cache.name)}. Leave \`cache\` out, and use \`group\` to reset them together.`,
      );
    }
    if (compute) this.#computeByFunction.set(fn, compute);
    const traits = traitsOf([carried]);
    this.#cache.require(identified(`carried ${Object.keys(traits).join()}`, () => ({}), traits));
  }
}
