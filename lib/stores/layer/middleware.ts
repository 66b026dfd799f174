import { refuseOption } from '../../check';
import { identified } from '../../core/layer';
import type { Middleware } from '../../core/layer';
import type { StoreRequest } from '../../handle/options';
import type { Backend } from '../backend';
import { answerStep } from './answer';
import { handleSteps } from './handle-steps';
import { Link } from './link';
import { obtainStep } from './obtain';
import { Spares } from './spares';

/** Puts a function on a store. The core's Map is the local tier, and without one stays empty. */
export function storeLayer(backend: Backend, request: StoreRequest): Middleware {
  const { name, scope, key, maxArgs = Infinity } = request.options;
  if (!name)
    refuseOption('`store` needs a `name`: function names collide, and minifiers change them.');
  if (scope) refuseOption('`scope` keeps entries apart and `store` shares them. Keep one.');
  return identified('store', (next, cache) => {
    const link = new Link(backend, request, cache);
    const spares = new Spares(typeof key === 'function' ? 0 : maxArgs);
    return {
      answer: answerStep(link, next, spares),
      obtain: obtainStep(link, next, spares),
      ...handleSteps(link, next),
      ...(link.local?.steps(next, link.slide) ?? { write: () => false }),
    };
  });
}
