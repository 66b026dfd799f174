import { createMemoizer } from 'memofold';
import { openTelemetry, statsd } from 'memofold/telemetry';

function useRepo(middleware) {
  const app = createMemoizer({ use: [middleware] });
  class Repo {
    @app.memoized find(id: number) {
      return id;
    }
  }
  new Repo().find(1);
}

test("statsd tags a method with its class's name", () => {
  const increment = jest.fn();
  useRepo(statsd({ increment }));
  expect(increment).toHaveBeenCalledWith('memofold.miss', 1, { function: 'find', class: 'Repo' });
});

test('openTelemetry does too', () => {
  const startActiveSpan = jest.fn();
  useRepo(openTelemetry({ tracer: { startActiveSpan } }));
  expect(startActiveSpan.mock.calls[0][1]).toEqual({
    attributes: { 'memofold.function': 'find', 'memofold.class': 'Repo' },
  });
});

test("a function's own statsd replaces its memoizer's", () => {
  const [inherited, own] = [{ increment: jest.fn() }, { increment: jest.fn() }];
  createMemoizer({ use: [statsd(inherited)] }).memoize(() => 1, { use: [statsd(own)] })();
  expect(inherited.increment).not.toHaveBeenCalled();
  expect(own.increment).toHaveBeenCalledTimes(2);
});
