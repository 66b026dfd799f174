import { checkOptions, refuseOption, withMethod } from '../check';
import type { Call } from '../core/call';
import type { EventType } from '../core/events/types';
import { identified } from '../middleware/identified';
import type { Cache, Layer, Middleware } from '../core/layer';
import { messageOf } from '../errors';
import { guard } from './guard';
import { ERROR_STATUS } from './open-telemetry-api';
import type { Attributes, Counter, Histogram, Meter, Span, Tracer } from './open-telemetry-api';
import { attempt, unwrap, watch } from './outcome';
import type { Outcome } from './outcome';

/** The options of {@link openTelemetry}. At least one is needed. */
export interface OpenTelemetryOptions {
  /** From `trace.getTracer()`. @default no spans */
  tracer?: Tracer | undefined;
  /** From `metrics.getMeter()`. @default no metrics */
  meter?: Meter | undefined;
}

const DESCRIPTIONS: Record<EventType, string> = {
  hit: 'Calls that an entry or a pending call answered.',
  miss: 'Calls that ran the function.',
  store: 'Values that were stored.',
  evict: 'Values that left before they expired.',
  expire: 'Values that expired.',
};

/** These are in seconds. The SDK's default boundaries suit milliseconds. */
const BUCKETS = [0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60];

/**
 * Puts an active span `memofold.compute` around each run of the function, counts events as
 * `memofold.hit` and so on, and records `memofold.compute.duration`. No argument or value becomes
 * an attribute.
 *
 * @example
 * const telemetry = openTelemetry({ tracer: trace.getTracer('app'), meter: metrics.getMeter('app') });
 * memoize(fetchUser, { use: [telemetry] });
 */
export function openTelemetry(options: OpenTelemetryOptions = {}): Middleware {
  const { tracer, meter } = checkOptions('openTelemetry()', options, {
    tracer: withMethod('startActiveSpan', 'a tracer, from trace.getTracer()'),
    meter: withMethod('createCounter', 'a meter, from metrics.getMeter()'),
  });
  if (!tracer && !meter) refuseOption('openTelemetry() needs a `tracer`, a `meter` or both.');
  const measured = meter && measuring(meter);

  return identified('openTelemetry', (next, cache) => {
    const attributes: Attributes = { 'memofold.function': cache.name || 'anonymous' };
    if (cache.className) attributes['memofold.class'] = cache.className;

    const steps = measured?.(next, cache, attributes);
    if (!tracer) return steps!;
    const compute = steps?.compute ?? next.compute;
    return { ...steps, compute: (call) => traced(tracer, cache, attributes, compute, call) };
  });
}

function measuring(
  meter: Meter,
): (next: Layer, cache: Cache, attributes: Attributes) => Partial<Layer> {
  // All caches share the instruments. Each is made on first use, when a cache can report a throw.
  const counters: Partial<Record<EventType, Counter>> = {};
  let histogram: Histogram | undefined;

  const counterOf = (type: EventType): Counter =>
    (counters[type] ??= meter.createCounter(`memofold.${type}`, {
      description: DESCRIPTIONS[type],
    }));
  const durations = (): Histogram =>
    (histogram ??= meter.createHistogram('memofold.compute.duration', {
      description: 'How long the function took to return or settle.',
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    }));

  return (next, cache, attributes) => ({
    observe(type, event) {
      guard(cache, () => counterOf(type).add(1, attributes));
      next.observe(type, event);
    },
    compute(call) {
      const startedAt = cache.now();
      return watch(next.compute, call, () =>
        guard(cache, () => durations().record((cache.now() - startedAt) / 1000, attributes)),
      );
    },
  });
}

/** Runs `compute` exactly once, whether the tracer throws before it, after it or not at all. */
function traced(
  tracer: Tracer,
  cache: Cache,
  attributes: Attributes,
  compute: Layer['compute'],
  call: Call,
): unknown {
  let outcome: Outcome | undefined;

  function end(span: Span, settled: Outcome): void {
    if ('error' in settled) {
      const { error } = settled;
      guard(cache, () => span.setStatus({ code: ERROR_STATUS, message: messageOf(error) }));
      guard(cache, () => span.recordException(asException(error)));
    }
    guard(cache, () => span.end());
  }

  guard(cache, () =>
    tracer.startActiveSpan('memofold.compute', { attributes: { ...attributes } }, (span) => {
      outcome ??= attempt(() => watch(compute, call, (settled) => end(span, settled)));
    }),
  );
  return unwrap((outcome ??= attempt(() => compute(call))));
}

function asException(thrown: unknown): { message: string } {
  const message = messageOf(thrown);
  return (thrown as Error | undefined)?.message === message ? (thrown as Error) : { message };
}
