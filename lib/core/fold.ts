import { check, FUNCTION, OPTIONS, refuseOption, suggestion } from '../check';
import type { Cache, Layer, Middleware } from './layer';

/**
 * Wraps middleware around the layers of a cache, the first outermost. A step that a middleware does
 * not override is the very function of the layer inside it, so it adds no call.
 */
export const fold = (middleware: readonly Middleware[], cache: Cache): Layer =>
  middleware.reduceRight((next: Layer, wrap) => {
    const layer: Record<string, unknown> = { ...next };
    const steps = check('What a middleware returns', wrap(next, cache), OPTIONS);
    for (const [name, step] of Object.entries(steps)) {
      if (!(name in next)) refuseOption(`\`${name}\` is no step. ${suggestion(name, next)}`);
      layer[name] = check(`\`${name}\``, step ?? layer[name], FUNCTION);
    }
    return layer as unknown as Layer;
  }, cache.layer);
