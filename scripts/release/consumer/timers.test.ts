/// <reference types="jest" />
import { memoize } from 'memofold';
import { anywhere } from './anywhere.js';
import { server } from './server.js';
import { streams } from './streams.js';

// Made before the timers are faked, as an application's modules are.
let runs = 0;
const read = memoize(() => ++runs, { ttl: 60_000 });

const isJsdom = 'document' in globalThis;
for (const [name, job] of Object.entries(isJsdom ? anywhere : { ...anywhere, ...server })) {
  // jsdom has neither `Response` nor `ReadableStream`.
  if (isJsdom && name in streams && /Response|stream/i.test(name)) continue;
  test(name, async () => job(), 60_000);
}

describe('with fake timers', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  test('an entry expires at exactly its ttl, and no timer waits for that', () => {
    expect(read()).toBe(1);
    expect(jest.getTimerCount()).toBe(0);
    jest.advanceTimersByTime(59_999);
    expect(read()).toBe(1);
    jest.advanceTimersByTime(1);
    expect(read()).toBe(2);
  });

  test('a call that hangs times out', async () => {
    const call = memoize(() => new Promise(() => {}), { timeout: 3_600_000 })();
    jest.advanceTimersByTime(3_600_000);
    await expect(call).rejects.toMatchObject({ code: 'TIMEOUT' });
  });
});
