import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import * as metrics from '@opentelemetry/sdk-metrics';
import * as tracing from '@opentelemetry/sdk-trace-base';
import { memoize } from 'memofold';
import { openTelemetry } from 'memofold/telemetry';
import { EVENT_COUNTS, exercised } from '../support/telemetry';

beforeAll(() => void context.setGlobalContextManager(new AsyncLocalStorageContextManager()));
afterAll(() => context.disable());

function tracingSdk() {
  const exporter = new tracing.InMemorySpanExporter();
  const spanProcessors = [new tracing.SimpleSpanProcessor(exporter)];
  const tracer = new tracing.BasicTracerProvider({ spanProcessors }).getTracer('test');
  return { tracer, spans: () => exporter.getFinishedSpans() };
}

function metricsSdk() {
  const exporter = new metrics.InMemoryMetricExporter(metrics.AggregationTemporality.CUMULATIVE);
  const readers = [new metrics.PeriodicExportingMetricReader({ exporter })];
  const provider = new metrics.MeterProvider({ readers });
  async function collect() {
    await provider.forceFlush();
    const found = exporter.getMetrics()[0].scopeMetrics[0].metrics;
    await provider.shutdown();
    return Object.fromEntries(found.map((metric) => [metric.descriptor.name, metric]));
  }
  return { meter: provider.getMeter('test'), collect };
}

test('each computation has a span and a duration, and each event a count', async () => {
  const [{ tracer, spans }, { meter, collect }] = [tracingSdk(), metricsSdk()];
  exercised({ use: [openTelemetry({ tracer, meter })] });
  const attributes = { 'memofold.function': 'lookUp' };

  expect(spans().map((span) => [span.name, span.attributes, span.status.code])).toEqual(
    Array(2).fill(['memofold.compute', attributes, SpanStatusCode.UNSET]),
  );
  const collected = await collect();
  for (const [type, value] of Object.entries(EVENT_COUNTS)) {
    expect(collected[`memofold.${type}`].dataPoints).toMatchObject([{ value, attributes }]);
  }
  expect(collected['memofold.compute.duration']).toMatchObject({
    descriptor: { unit: 's' },
    dataPoints: [{ attributes, value: { count: 2, sum: 0.5 } }],
  });
  expect(JSON.stringify(collected)).not.toContain('secret');
});

test('a meter alone will do, and keeps functions apart', async () => {
  const { meter, collect } = metricsSdk();
  const use = [openTelemetry({ meter })];
  for (const name of ['a', 'b']) await memoize(async () => 1, { name, use })();
  const { dataPoints } = (await collect())['memofold.compute.duration'];
  expect(dataPoints.map(({ attributes }) => attributes['memofold.function'])).toEqual(['a', 'b']);
});

test("the span is the caller's child, is active inside, and lasts until the call settles", async () => {
  const { tracer, spans } = tracingSdk();
  let release!: () => void;
  const fn = memoize(
    async () => {
      await new Promise<void>((resolve) => (release = resolve));
      tracer.startSpan('query').end();
    },
    { use: [openTelemetry({ tracer })] },
  );
  await tracer.startActiveSpan('request', async (span) => {
    const calls = [fn(), fn()];
    await new Promise((resolve) => setImmediate(resolve));
    expect(spans()).toEqual([]);
    release();
    await Promise.all(calls);
    await fn();
    expect(trace.getActiveSpan()).toBe(span);
    span.end();
  });

  expect(spans().map(({ name }) => name)).toEqual(['query', 'memofold.compute', 'request']);
  const [query, compute, request] = spans();
  expect(query.parentSpanContext?.spanId).toBe(compute.spanContext().spanId);
  expect(compute.parentSpanContext?.spanId).toBe(request.spanContext().spanId);
});

test('warm makes no span, and refresh does', () => {
  const { tracer, spans } = tracingSdk();
  const fn = memoize(() => 1, { use: [openTelemetry({ tracer })] });
  fn.warm([], 2);
  expect(spans()).toHaveLength(0);
  fn.refresh();
  expect(spans()).toHaveLength(1);
});

test.each([
  [new RangeError('too far'), 'too far'],
  [{ secret: 1 }, 'an object'],
  [undefined, 'undefined'],
])('a failure with %p marks the span, and reaches the caller as it is', async (thrown, message) => {
  const { tracer, spans } = tracingSdk();
  const fail = () => {
    throw thrown;
  };
  for (const fn of [fail, async () => fail()]) {
    const traced = memoize(fn, { use: [openTelemetry({ tracer })] });
    await expect((async () => traced())()).rejects.toBe(thrown);
  }
  expect(spans().map(({ status, events }) => ({ status, events }))).toMatchObject(
    Array(2).fill({
      status: { code: SpanStatusCode.ERROR, message },
      events: [{ name: 'exception', attributes: { 'exception.message': message } }],
    }),
  );
});

test('a lazy thenable runs once, inside the span', async () => {
  const [{ tracer, spans }, { meter, collect }] = [tracingSdk(), metricsSdk()];
  const then = jest.fn((resolve) => resolve(trace.getActiveSpan()?.spanContext().spanId));
  const spanId = await memoize(() => ({ then }), { use: [openTelemetry({ tracer, meter })] })();
  expect(spanId).toBe(spans()[0].spanContext().spanId);
  expect(then).toHaveBeenCalledTimes(1);
  await collect();
});

const broken = () => {
  throw new Error('broken client');
};
const brokenSpan = { end: broken, setStatus: broken, recordException: broken };

test.each([
  ['a tracer that throws at once', { tracer: { startActiveSpan: broken } }],
  [
    'a tracer that throws afterwards',
    { tracer: { startActiveSpan: (_n, _o, fn) => broken(fn({})) } },
  ],
  ['a span that throws', { tracer: { startActiveSpan: (_n, _o, fn) => fn(brokenSpan) } }],
  ['a meter that throws', { meter: { createCounter: broken, createHistogram: broken } }],
  [
    'an instrument that throws',
    {
      meter: {
        createCounter: () => ({ add: broken }),
        createHistogram: () => ({ record: broken }),
      },
    },
  ],
])('%s is reported, and the function runs once', async (_what, clients) => {
  const onError = jest.fn();
  const error = new Error('own');
  const work = jest.fn(async (fails: boolean) => (fails ? Promise.reject(error) : 'value'));
  const fn = memoize(work, { use: [openTelemetry(clients)], onError });

  expect([await fn(false), await fn(false)]).toEqual(['value', 'value']);
  await expect(fn(true)).rejects.toBe(error);
  expect(work).toHaveBeenCalledTimes(2);
  expect(new Set(onError.mock.calls.map(([, { source }]) => source))).toEqual(
    new Set(['telemetry']),
  );
});

test("a client's fault fails no call, even with onError: 'throw'", () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const use = [openTelemetry({ tracer: { startActiveSpan: broken } })];
  expect(memoize(() => 'value', { use, onError: 'throw' })()).toBe('value');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('(telemetry): broken client'));
  warn.mockRestore();
});

test('a wrong use says what to do', () => {
  expect(() => openTelemetry({})).toThrow(/needs a `tracer`, a `meter` or both/);
  expect(() => openTelemetry({ tracer: trace as never })).toThrow(/trace\.getTracer\(\)/);
});
