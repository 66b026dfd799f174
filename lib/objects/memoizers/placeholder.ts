import type { Middleware } from '../../core/layer';
import { settingsOf } from '../../handle/settings';
import type { Settings } from '../../handle/settings';
import type { Method } from '../../calls/original';
import type { OptionSet } from './inheritance';

function withoutCheck(middleware: Middleware): Middleware {
  if (!middleware.check) return middleware;
  const unchecked: Middleware = (next, cache) => middleware(next, cache);
  Object.setPrototypeOf(unchecked, middleware);
  return Object.defineProperty(unchecked, 'check', { value: undefined });
}

/**
 * Checks and expands options that have no function yet: a memoizer's, or a named cache's. No
 * middleware's `check` sees the placeholder. Each is called later, with each real function.
 */
export function settingsWithPlaceholder(placeholder: Method, options: OptionSet): Settings {
  const use = (options.use as Middleware[] | undefined)?.map(withoutCheck);
  return settingsOf(placeholder, { ...options, use });
}
