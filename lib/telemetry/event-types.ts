import type { EventType } from '../core/events/types';

/** Makes a record with a value for each type of event. */
export const byEventType = <T>(make: (type: EventType) => T): Record<EventType, T> => ({
  hit: make('hit'),
  miss: make('miss'),
  store: make('store'),
  evict: make('evict'),
  expire: make('expire'),
});
