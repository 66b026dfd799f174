import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { memoize } from 'memofold';
import type { Middleware } from 'memofold';
import { diagnosticsChannel } from 'memofold/node';
import { EVENT_TYPES, exercised } from '../support/telemetry';

test('each event goes to the channel of its type, as a listener gets it', () => {
  const published: unknown[] = [];
  const heard: unknown[] = [];
  const subscriber = (event, channel) => published.push([channel, event]);
  for (const type of EVENT_TYPES) subscribe(`memofold:${type}`, subscriber);
  exercised({ use: [diagnosticsChannel()] }, (event) =>
    heard.push([`memofold:${event.type}`, event]),
  );
  for (const type of EVENT_TYPES) unsubscribe(`memofold:${type}`, subscriber);

  expect(published).toHaveLength(9);
  expect(published).toEqual(heard);
});

test('an event is built only once somebody subscribes, and inner layers hear it either way', () => {
  const [built, inner] = [jest.fn(), jest.fn()];
  const counting: Middleware = (next) => ({
    observe: (type, event) => next.observe(type, () => (built(type), event())),
  });
  const fn = memoize(() => 1, {
    use: [counting, diagnosticsChannel(), () => ({ observe: inner })],
  });
  fn();
  fn();
  expect(built).not.toHaveBeenCalled();

  const subscriber = jest.fn();
  subscribe('memofold:hit', subscriber);
  fn();
  unsubscribe('memofold:hit', subscriber);
  expect(built.mock.calls).toEqual([['hit']]);
  expect(inner).toHaveBeenCalledTimes(4);
});
