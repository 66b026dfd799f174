import type { Middleware } from '../core/layer';
import type { Traits } from '../core/traits';

export const identified = (id: string, middleware: Middleware, traits?: Traits): Middleware =>
  Object.assign(middleware, traits ? { id, traits } : { id });
