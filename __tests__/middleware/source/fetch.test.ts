import { EventEmitter, getEventListeners, once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { abortable, batched, cacheErrors, memoize } from 'memofold';
import { manualClock } from 'memofold/testing';
import { failure } from '../../support/calls';

/** A server on loopback, which answers a request only when the test does. */
const arrivals = new EventEmitter();
const server = createServer((request, response) => {
  paths.push(request.url!);
  arrivals.emit('request', response);
});
let paths: string[];
let origin: string;

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});
beforeEach(() => void (paths = []));
afterAll(() => server.close().closeAllConnections());

const nextRequest = async () => (await once(arrivals, 'request'))[0] as ServerResponse;

async function fetchText(path: string, init?: RequestInit) {
  const response = await fetch(origin + path, init);
  const text = await response.text();
  if (!response.ok) throw new Error(`${response.status} ${text}`);
  return text;
}

describe('in memory', () => {
  test('the first caller aborts, and the one request goes on for the second', async () => {
    const get = memoize(fetchText, { use: [abortable()] });
    const [first, second] = [new AbortController(), new AbortController()];
    const answers = [first, second].map(({ signal }) => get('/a', { signal }));
    const response = await nextRequest();
    first.abort('left');
    await expect(answers[0]).rejects.toBe('left');
    response.end('body');
    expect([await answers[1], await get('/a'), paths]).toEqual(['body', 'body', ['/a']]);
    expect(getEventListeners(second.signal, 'abort')).toEqual([]);
  });

  test.each(['headers', 'body'])(
    'the last caller to abort closes the connection while the %s are awaited, and nothing is kept',
    async (part) => {
      const get = memoize(fetchText, { use: [abortable(), cacheErrors(60_000)] });
      const callers = [new AbortController(), new AbortController()];
      const answers = Promise.allSettled(callers.map(({ signal }) => get('/a', { signal })));
      const response = await nextRequest();
      if (part === 'body') await new Promise((sent) => response.write('half', sent));
      callers.forEach((caller, at) => caller.abort(at));
      await once(response, 'close');
      expect(await answers).toMatchObject([{ reason: 0 }, { reason: 1 }]);

      const again = get('/a');
      (await nextRequest()).end('whole');
      expect(await again).toBe('whole');
    },
  );

  test('the other options of fetch are sent, and are part of the key', async () => {
    const get = memoize(fetchText, { use: [abortable()] });
    const { signal } = new AbortController();
    for (const user of ['ada', 'bob']) {
      const answer = get('/me', { signal, headers: { user } });
      const response = await nextRequest();
      response.end(response.req.headers.user);
      expect([await answer, await get('/me', { headers: { user } })]).toEqual([user, user]);
    }
  });

  test('an outage costs one request for each lifetime', async () => {
    const clock = manualClock();
    const get = memoize(fetchText, { use: [cacheErrors(1_000)], clock });
    void nextRequest().then((response) => response.writeHead(503).end('down'));
    for (let call = 0; call < 100; call++) await expect(get('/a')).rejects.toThrow('503 down');
    clock.advance(1_000);
    void nextRequest().then((response) => response.end('up'));
    expect([await get('/a'), paths]).toEqual(['up', ['/a', '/a']]);
  });

  test('a batch is one request, which closes when the callers of all its keys have left', async () => {
    const loadMany = async (ids: number[], signal?: AbortSignal) =>
      (await fetchText(`/${ids}`, { signal })).split(',');
    const get = memoize(batched(loadMany), { use: [abortable()] });
    const page = new AbortController();
    const answers = Promise.allSettled([1, 2, 3].map((id) => get(id, page.signal)));
    const response = await nextRequest();
    page.abort('left');
    await once(response, 'close');
    expect(await answers).toMatchObject(Array(3).fill({ reason: 'left' }));
    expect(paths).toEqual(['/1,2,3']);
  });
});

test('`timeout` closes the connection', async () => {
  const clock = manualClock();
  const get = memoize(fetchText, { use: [abortable(), cacheErrors(10)], timeout: 600_000, clock });
  const answer = get('/a', { signal: new AbortController().signal });
  const response = await nextRequest();
  clock.advance(600_000);
  // A call that meets an overdue run ends it, as its timer would.
  const again = get('/a');
  await expect(answer).rejects.toEqual(failure('TIMEOUT'));
  const [, second] = await Promise.all([once(response, 'close'), nextRequest()]);
  second.end('body');
  expect(await again).toBe('body');
});
