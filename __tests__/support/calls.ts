import type { CacheEvent, FaultContext } from 'memofold';

/** A function that gives a new number each time it runs: 1, 2, 3. */
export function counter() {
  let count = 0;
  return (...args: unknown[]) => (void args, ++count);
}

/** An async function whose runs settle only when the test settles them. */
export function held<Value = string>() {
  const runs: { args: unknown[]; resolve(value: Value): void; reject(error: unknown): void }[] = [];
  const fn = (...args: unknown[]) =>
    new Promise<Value>((resolve, reject) => runs.push({ args, resolve, reject }));
  return { fn, runs };
}

/** Lets every promise that can settle do so. */
export const settled = () => new Promise((resolve) => setImmediate(resolve));

/** An `onError` that keeps what it is told. */
export function faults() {
  const seen: (FaultContext & { error: unknown; code: string | undefined })[] = [];
  const onError = (error: unknown, context: FaultContext) =>
    seen.push({ ...context, error, code: (error as { code?: string } | undefined)?.code });
  return { onError, seen };
}

/** A handle's events from now on, as `'evict 1 size'`. */
export function eventsOf(handle: {
  on(type: '*', listener: (event: CacheEvent) => void): unknown;
}) {
  const log: string[] = [];
  handle.on('*', (event) =>
    log.push([event.type, ...event.key, ...('reason' in event ? [event.reason] : [])].join(' ')),
  );
  return log;
}

export const failure = (code: string, message: RegExp = /./) =>
  expect.objectContaining({ name: 'MemoizeError', code, message: expect.stringMatching(message) });

export function throwing(error: unknown) {
  return (): never => {
    throw error;
  };
}
