import { refuseOption } from '../../check';
import { identified } from '../../middleware/identified';
import type { Middleware, Setup } from '../../core/layer';
import type { StoreRequest } from '../../handle/types/options';
import type { Backend } from '../backend';
import { adviseOnNameClash } from '../source/name-clash';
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
  /** The function, which only `check` is shown. */
  let given: Setup['fn'] | undefined;
  const middleware: Middleware = (next, cache) => {
    if (given) adviseOnNameClash(backend, request, given, cache);
    const fn = new StoredFunction(backend, request, cache, next);
    return {
      answer: (call) => answer(fn, call),
      obtain: (call) => obtain(fn, call),
      ...handleSteps(fn),
      ...fn.local.steps(next, fn.slide),
    };
  };
  return Object.assign(identified('store', middleware, { sharesEntries: true }), {
    check: (setup: Setup) => void (given = setup.fn),
  });
}
