import { channel } from 'node:diagnostics_channel';
import { identified } from '../middleware/identified';
import type { Middleware } from '../core/layer';
import { byEventType } from '../telemetry/event-types';

/**
 * Publishes each event on the diagnostics channel `memofold:hit`, `memofold:miss` and so on, as a
 * listener would get it. While nobody subscribes, no event is built.
 *
 * @example
 * memoize(fetchUser, { use: [diagnosticsChannel()] });
 */
export function diagnosticsChannel(): Middleware {
  const channels = byEventType((type) => channel(`memofold:${type}`));

  return identified('diagnosticsChannel', (next) => ({
    observe(type, event) {
      if (channels[type].hasSubscribers) channels[type].publish(event());
      next.observe(type, event);
    },
  }));
}
