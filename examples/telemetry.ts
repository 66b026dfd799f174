// One function, seen through StatsD, OpenTelemetry and a diagnostics channel.
import { createSocket } from 'node:dgram';
import { subscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { StatsD } from 'hot-shots';
import { memoize } from 'memofold';
import type { CacheEvent } from 'memofold';
import { diagnosticsChannel } from 'memofold/node';
import { openTelemetry, statsd } from 'memofold/telemetry';

// A socket of this program's own stands in for the StatsD agent, and an array for the collector.
const agent = createSocket('udp4').bind(0, '127.0.0.1');
await once(agent, 'listening');
const client = new StatsD({
  host: '127.0.0.1',
  port: agent.address().port,
  maxBufferSize: 1_000,
  datadog: false,
  includeDataDogTags: false,
});

const exporter = new InMemorySpanExporter();
const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const tracer = provider.getTracer('shop');

subscribe('memofold:hit', (event) => console.log('channel: hit', (event as CacheEvent).key));

async function priceOf(product: string): Promise<number> {
  return product.length * 100;
}

const getPrice = memoize(priceOf, {
  use: [statsd(client), openTelemetry({ tracer }), diagnosticsChannel()],
});
await getPrice('tea');
await getPrice('tea');

await provider.forceFlush();
for (const span of exporter.getFinishedSpans()) console.log('span:', span.name, span.attributes);

const received = once(agent, 'message');
client.close();
const [packet] = await received;
for (const line of String(packet).trim().split('\n')) console.log('statsd:', line);
agent.close();

// Output:
// channel: hit [ 'tea' ]
// span: memofold.compute { 'memofold.function': 'priceOf' }
// statsd: memofold.miss:1|c|#function:priceOf
// statsd: memofold.store:1|c|#function:priceOf
// statsd: memofold.hit:1|c|#function:priceOf
