import { refuseOption } from '../../check';
import { identified } from '../../middleware/identified';
import type { Middleware } from '../../core/layer';
import type { StoreRequest } from '../../handle/types/options';
import type { Backend } from '../backend';
import { answer } from './answer';
import { StoredFunction } from './function';
import { handleSteps } from './handle-steps';
import { obtain } from './obtain';

/** Puts a function on a store. The engine's table is the local tier, and without one stays empty. */
export function storeLayer(backend: Backend, request: StoreRequest): Middleware {
  const { name, scope } = request.options;
  if (!name)
    refuseOption('`store` needs a `name`: function names collide, and minifiers change them.');
  if (scope) refuseOption('`scope` keeps entries apart and `store` shares them. Keep one.');
  const middleware: Middleware = (next, cache) => {
    const fn = new StoredFunction(backend, request, cache, next);
    return {
      answer: (call) => answer(fn, call),
      obtain: (call) => obtain(fn, call),
      ...handleSteps(fn),
      ...fn.local.steps(next, fn.slide),
    };
  };
  return identified('store', middleware, { sharesEntries: true });
}
