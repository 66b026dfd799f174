import { check, FUNCTION, namesTaken, OPTIONS, refuseOption } from '../check';
import type { Remedy } from '../check';
import type { Cache, Layer, Middleware } from './layer';

/**
 * Wraps middleware around a layer, the first outermost. A step that a middleware does not override
 * is the very function of the layer inside it, so it adds no call.
 */
export function fold(
  middleware: readonly Middleware[],
  innermost: Layer,
  cache: Cache,
  remedyFor: Remedy = namesTaken,
): Layer {
  return middleware.reduceRight((next: Layer, wrap) => {
    const steps = check('What a middleware returns', wrap(next, cache), OPTIONS);
    const layer: Record<string, unknown> = { ...next };
    for (const [name, step] of Object.entries(steps)) {
      if (!(name in next))
        refuseOption(`\`${name}\` is no step. ${remedyFor(name, Object.keys(next))}`);
      layer[name] = check(`\`${name}\``, step ?? layer[name], FUNCTION);
    }
    return layer as unknown as Layer;
  }, innermost);
}
