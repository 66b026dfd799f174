import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { StatsD } from 'hot-shots';
import { memoize } from 'memofold';
import { statsd } from 'memofold/telemetry';
import { EVENT_COUNTS, exercised } from '../support/telemetry';

/** The lines that a real client sends to a socket of this test's own. */
async function sentDuring(use: (client: StatsD) => unknown): Promise<string[]> {
  const agent = createSocket('udp4').bind(0, '127.0.0.1');
  await once(agent, 'listening');
  const client = new StatsD({
    host: '127.0.0.1',
    port: agent.address().port,
    maxBufferSize: 8_000,
    datadog: false,
    includeDataDogTags: false,
  });
  const received = once(agent, 'message');
  try {
    use(client);
    client.close();
    return String((await received)[0])
      .trim()
      .split('\n');
  } finally {
    agent.close();
  }
}

test("each event is counted under the function's name, and nothing else is sent", async () => {
  const lines = await sentDuring((client) => exercised({ use: [statsd(client)] }));
  const expected = Object.entries(EVENT_COUNTS).flatMap(([type, count]) =>
    Array(count).fill(`memofold.${type}:1|c|#function:lookUp`),
  );
  expect(lines.sort()).toEqual(expected.sort());
});

test.each(['shop.cache', 'shop.cache.'])('the prefix %s replaces memofold', async (prefix) => {
  const lines = await sentDuring((client) =>
    memoize(() => 1, { use: [statsd(client, { prefix })] })(),
  );
  expect(lines[0]).toBe('shop.cache.miss:1|c|#function:anonymous');
});

test('a name cannot add a tag or a metric', async () => {
  const name = 'größe,admin:1|c\nx =#@';
  const lines = await sentDuring((client) => memoize(() => 1, { name, use: [statsd(client)] })());
  expect(lines).toEqual(
    ['miss', 'store'].map((type) => `memofold.${type}:1|c|#function:größe_admin_1_c_x____`),
  );
});

test.each([
  ['throws', () => JSON.parse('')],
  ['rejects', () => Promise.reject(new Error('down'))],
])(
  'a client that %s is reported, and stops no call and no other layer',
  async (_how, increment) => {
    const [onError, observe] = [jest.fn(), jest.fn()];
    exercised({ use: [statsd({ increment }), () => ({ observe })], onError });
    await Promise.resolve();
    expect(onError.mock.calls.map(([, { source }]) => source)).toEqual(Array(9).fill('telemetry'));
    expect(observe).toHaveBeenCalledTimes(9);
  },
);

test('a wrong use says what to do', () => {
  const client = { increment() {} };
  expect(() => statsd(StatsD as never)).toThrow(/must be a hot-shots client/);
  expect(() => statsd(client, { prefix: 'a|b' })).toThrow(/`prefix` must be letters/);
  expect(() => memoize(() => 1, { use: [statsd(client), statsd(client)] })).toThrow(/twice/);
});
