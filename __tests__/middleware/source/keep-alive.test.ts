import { batched, createMemoizer, keepAlive, memoize, stampede, ttl } from 'memofold';
import { manualClock } from 'memofold/testing';
import { counter, failure, faults, held, settled, throwing } from '../../support/calls';
import { watched } from './support';

function platform() {
  const handed: ReturnType<typeof watched>[] = [];
  return { handed, alive: keepAlive((work) => handed.push(watched(work))) };
}

describe('in memory', () => {
  test('each pending run is handed over once, as a promise that never rejects', async () => {
    const [{ handed, alive }, { fn, runs }] = [platform(), held()];
    const get = memoize(fn, { use: [alive] });
    [get(1), get(1), get(2)].forEach(watched);
    await settled();
    expect(handed).toStrictEqual([{}, {}]);
    runs[0].resolve('value');
    runs[1].reject('down');
    await settled();
    await get(1);
    expect(handed).toStrictEqual([{ value: undefined }, { value: undefined }]);
  });

  test('so is a refresh in the background', async () => {
    const [{ handed, alive }, { fn, runs }, clock] = [platform(), held(), manualClock()];
    const early = stampede({ staleWhileRevalidate: 100, beta: 0 });
    const get = memoize(fn, { use: [ttl(10), early, alive], clock });
    void get(1);
    runs[0].resolve('old');
    await settled();
    clock.advance(10);
    expect([await get(1), handed[1]]).toStrictEqual(['old', {}]);
    runs[1].resolve('new');
    await settled();
    expect([get.peek(1), handed[1]]).toStrictEqual(['new', { value: undefined }]);
  });

  test('so is each key of a batch that is still gathering', async () => {
    const { handed, alive } = platform();
    const get = memoize(
      batched((ids: number[]) => ids),
      { use: [alive] },
    );
    const answers = [get(1), get(2)];
    expect(handed).toStrictEqual([{}, {}]);
    expect(await Promise.all(answers)).toEqual([1, 2]);
  });

  test('a synchronous run is not', () => {
    const { handed, alive } = platform();
    expect([memoize(counter(), { use: [alive] })(), handed]).toEqual([1, []]);
  });

  test('a platform that refuses the work is reported, and fails no call', async () => {
    const { onError, seen } = faults();
    const get = memoize(async () => 'value', { use: [keepAlive(throwing('no request'))], onError });
    expect(await get()).toBe('value');
    expect(seen).toMatchObject([{ error: 'no request', source: 'middleware' }]);
  });
});

test('from a memoizer, it takes the runs of refresh and warm', () => {
  const [{ handed, alive }, { fn }] = [platform(), held()];
  const get = createMemoizer({ use: [alive] }).memoize(fn);
  void get.refresh(1);
  void get.warm([2], fn());
  expect(handed).toHaveLength(2);
});

test('what is no function is refused', () => {
  const refusal = failure('INVALID_ARGUMENT', /`waitUntil` of keepAlive\(\) must be a function/);
  expect(() => keepAlive({ waitUntil() {} } as never)).toThrow(refusal);
});
