// The part of @opentelemetry/api that is used. With this, memofold need not import that package.

export type Attributes = Record<string, string>;

export interface Span {
  recordException(exception: { message: string }): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  end(): unknown;
}

export interface Tracer {
  startActiveSpan(
    name: string,
    options: { attributes: Attributes },
    fn: (span: Span) => void,
  ): void;
}

export interface Counter {
  add(value: number, attributes: Attributes): unknown;
}

export interface Histogram {
  record(value: number, attributes: Attributes): unknown;
}

interface InstrumentOptions {
  description?: string;
  unit?: string;
  advice?: { explicitBucketBoundaries?: number[] };
}

export interface Meter {
  createCounter(name: string, options: InstrumentOptions): Counter;
  createHistogram(name: string, options: InstrumentOptions): Histogram;
}

/** `SpanStatusCode.ERROR` */
export const ERROR_STATUS = 2;
