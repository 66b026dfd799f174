import { isThenable } from '../calls/awaitable';
import type { Cache } from '../core/layer';

/** Uses a telemetry client. Its failure is reported, and reaches no caller. */
export function guard(cache: Cache, use: () => unknown): void {
  try {
    const result = use();
    if (isThenable(result)) result.then(null, (error) => cache.warn(error, 'telemetry'));
  } catch (error) {
    cache.warn(error, 'telemetry');
  }
}
