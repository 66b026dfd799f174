import { check, checkOptions, FUNCTION, OPTIONS } from '../check';
import type { Cache, Layer, Middleware } from './layer';

/**
 * Wraps middleware around a layer, the first outermost. A step that a middleware does not override
 * is the very function of the layer inside it, so it adds no call.
 */
export function fold(middleware: readonly Middleware[], innermost: Layer, cache: Cache): Layer {
  return middleware.reduceRight((next: Layer, wrap) => {
    const steps = check('What a middleware returns', wrap(next, cache), OPTIONS);
    const layer: Record<string, unknown> = { ...next };
    for (const [name, step] of Object.entries(steps)) {
      if (!(name in next && typeof step === 'function')) checkStep(name, step, next);
      layer[name] = step ?? layer[name];
    }
    return layer as unknown as Layer;
  }, innermost);
}

function checkStep(name: string, step: unknown, layer: Layer): void {
  const rules = Object.fromEntries(Object.keys(layer).map((known) => [known, FUNCTION]));
  checkOptions('a layer', { [name]: step }, rules);
}
