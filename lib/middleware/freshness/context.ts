/** As much of `AsyncLocalStorage` as is needed here. */
interface Storage {
  getStore(): Frame | undefined;
  run<T>(frame: Frame, work: () => T): T;
}

interface Frame {
  readonly variable: object;
  readonly value: unknown;
  readonly outer: Frame | undefined;
}

interface AsyncHooks {
  AsyncLocalStorage?: new () => Storage;
}

interface Host extends AsyncHooks {
  process?: { getBuiltinModule?: (id: string) => AsyncHooks | undefined };
}

/** All variables share one: before Node 24, each storage slows every promise, and is never freed. */
let storage: Storage | undefined;

/** Stands in for the storage where there is none, and so follows only synchronous calls. */
let frameOnStack: Frame | undefined;

/** Whether a variable keeps its value across `await`. It looks the storage up, with no import. */
export function followsPromises(): boolean {
  if (storage) return true;
  const host = globalThis as Host;
  const Found =
    host.process?.getBuiltinModule?.('node:async_hooks')?.AsyncLocalStorage ??
    host.AsyncLocalStorage;
  storage = Found && new Found();
  return storage !== undefined;
}

const currentFrame = (): Frame | undefined => storage?.getStore() ?? frameOnStack;

/**
 * A value that is seen by some work and by all that the work starts. Timers and sockets keep it for
 * as long as they live, so it should hold nothing large.
 */
export class ContextVariable<T> {
  constructor() {
    // workerd runs its waiting promise jobs when `process` is first read, so no call may do that.
    followsPromises();
  }

  get(): T | undefined {
    let frame = currentFrame();
    while (frame !== undefined && frame.variable !== this) frame = frame.outer;
    return frame?.value as T | undefined;
  }

  run<R>(value: T, work: () => R): R {
    const top = currentFrame();
    const frame = { variable: this, value, outer: top?.variable === this ? top.outer : top };
    if (followsPromises()) return storage!.run(frame, work);
    frameOnStack = frame;
    try {
      return work();
    } finally {
      frameOnStack = top;
    }
  }
}
