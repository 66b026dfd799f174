import type { EventType } from '../core/events';

/** One thing for each of the five events. */
export const byEventType = <T>(make: (type: EventType) => T): Record<EventType, T> => ({
  hit: make('hit'),
  miss: make('miss'),
  store: make('store'),
  evict: make('evict'),
  expire: make('expire'),
});
