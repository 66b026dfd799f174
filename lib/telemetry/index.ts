export { openTelemetry } from './open-telemetry';
export { statsd } from './statsd';

export type { OpenTelemetryOptions } from './open-telemetry';
export type { StatsdClient, StatsdOptions } from './statsd';
