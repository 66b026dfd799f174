// Plays a script on two memoized functions: `inner` reads the source, and `outer` reads `inner`.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { abortable, batched, cacheErrors, dependencies, memoize, softTimeout } from 'memofold';
import type { BatchedOptions, Memoized, Middleware, Options } from 'memofold';
import { during, timeline } from '../../model/time';

export const MIDDLEWARE = ['abortable', 'softTimeout', 'cacheErrors', 'dependencies'] as const;
export const KEYS = [0, 1, 2];

export interface Mix {
  use: (typeof MIDDLEWARE)[number][];
  batch: BatchedOptions | undefined;
  options: Pick<Options<Load>, 'maxSize' | 'timeout' | 'retryWaiters'>;
  expiry: 'none' | 'ttl' | 'staleIfError' | 'staleWhileRevalidate';
}

export type Level = 'inner' | 'outer';
export type Ending = 'value' | 'keyError' | 'throw';

export type Action =
  | { type: 'call'; level: Level; key: number; count: number; hasSignal: boolean }
  | { type: 'refresh'; level: Level; key: number; hasSignal: boolean }
  | { type: 'reset'; level: Level; key: number }
  | { type: 'resetAll'; level: Level }
  | { type: 'abort'; pick: number; count: number }
  | { type: 'settle'; pick: number; ending: Ending }
  | { type: 'wait'; duration: number };

export interface Script {
  mixes: Record<Level, Mix>;
  /** Whether every key begins with a value, which has expired if it can. */
  isWarm: boolean;
  /** Whether the source rejects when its signal aborts. */
  heedsSignal: boolean;
  /** Without `pauses`, the next action comes in the same turn. */
  steps: { action: Action; pauses: boolean }[];
  /** How the runs end that are left over. */
  ending: Ending;
}

export interface Caller {
  readonly id: number;
  readonly key: number;
  readonly isRefresh: boolean;
  /** Its async context and its signal. */
  readonly belongings: WeakRef<object>[];
  /** Let go once it has an answer. */
  controller: AbortController | undefined;
  hasAborted: boolean;
  hasStartedRun: boolean;
  /** In words, so that it holds nothing: `'value 1'`, `'error 0,1'`, `'abort 7'` or `'timeout'`. */
  answer?: string;
}

type Load = (key: number, signal?: AbortSignal) => Promise<string>;

const TTL = 40;
const BATCH_WAIT = 1;

// All scripts share these, since each AsyncLocalStorage slows every later promise.
const requests = new AsyncLocalStorage<{ id: number }>();
const graph = dependencies();

const words = (error: unknown): string => {
  const { code, message } = Object(error) as { code?: unknown; message?: string };
  return code === 'TIMEOUT' ? 'timeout' : (message ?? String(error));
};

/** @param midway is called when the steps are over, while their runs are still pending. */
export function play(
  { mixes, isWarm, heedsSignal, steps, ending }: Script,
  midway?: (callers: Caller[], pendingRuns: number) => Promise<void>,
): Promise<{ callers: Caller[]; unanswered: Caller[] }> {
  const time = timeline();
  const callers: Caller[] = [];
  const pending = new Set<(ending: Ending) => void>();
  /** Those who were not answered in the turn in which they aborted. */
  const unanswered = new Set<Caller>();
  /** When the last batch that has a `wait` is sent. */
  let gatheredAt = 0;

  function source(keys: number[], signal?: AbortSignal): Promise<(string | Error)[]> {
    return new Promise((resolve, reject) => {
      const resultOf = (key: number, fails: boolean) =>
        fails ? new Error(`error ${key}`) : `value ${key}`;
      function end(how: Ending) {
        pending.delete(end);
        if (how === 'throw') reject(new Error(`error ${keys.join()}`));
        else resolve(keys.map((key, at) => resultOf(key, how === 'keyError' && at === 0)));
      }
      pending.add(end);
      if (!heedsSignal || !signal) return;
      const giveUp = () => (pending.delete(end), reject(signal.reason));
      if (signal.aborted) giveUp();
      else signal.addEventListener('abort', giveUp);
    });
  }

  async function sourceOfOne(key: number, signal?: AbortSignal): Promise<string> {
    const [result] = await source([key], signal);
    if (result instanceof Error) throw result;
    return result;
  }

  const noteStarter: Middleware = (next) => ({
    obtain(call) {
      const request = requests.getStore();
      if (request) callers[request.id].hasStartedRun = true;
      return next.obtain(call);
    },
  });

  function create(
    { use, batch, options, expiry }: Mix,
    load: Load,
    loadMany: (keys: number[], signal?: AbortSignal) => unknown[] | Promise<unknown[]>,
  ): Memoized<Load> {
    const stampede = {
      none: undefined,
      ttl: undefined,
      staleIfError: { beta: 0, staleIfError: 500 },
      staleWhileRevalidate: { beta: 0, staleIfError: 500, staleWhileRevalidate: TTL },
    }[expiry];
    const layers = {
      abortable: [abortable()],
      softTimeout: stampede ? [softTimeout(10)] : [],
      cacheErrors: [cacheErrors(20)],
      dependencies: [graph],
    };
    return memoize(batch ? (batched(loadMany, batch) as Load) : load, {
      ...options,
      ttl: expiry === 'none' ? undefined : TTL,
      stampede,
      use: [noteStarter, ...use.flatMap((name) => layers[name])],
      onError() {},
    });
  }

  const takesSignal = (level: Level) => mixes[level].use.includes('abortable');
  const argsOf = (level: Level, key: number, signal?: AbortSignal): Parameters<Load> =>
    signal && takesSignal(level) ? [key, signal] : [key];
  const readInner: Load = async (key, signal) => levels.inner(...argsOf('inner', key, signal));
  const levels: Record<Level, Memoized<Load>> = {
    inner: create(mixes.inner, sourceOfOne, source),
    outer: create(mixes.outer, readInner, (keys, signal) =>
      keys.map((key) => readInner(key, signal)),
    ),
  };

  function call(level: Level, key: number, hasSignal: boolean, isRefresh: boolean): void {
    const request = { id: callers.length };
    const controller = hasSignal && takesSignal(level) ? new AbortController() : undefined;
    const belongings = [request, ...(controller ? [controller.signal] : [])];
    const caller: Caller = {
      id: request.id,
      key,
      isRefresh,
      belongings: belongings.map((object) => new WeakRef(object)),
      controller,
      hasAborted: false,
      hasStartedRun: false,
    };
    callers.push(caller);
    const args = argsOf(level, key, controller?.signal);
    void requests.run(request, async () => {
      const fn = levels[level];
      caller.answer = await (isRefresh ? fn.refresh(...args) : fn(...args)).catch(words);
      caller.controller = undefined;
    });
  }

  function abort(pick: number, count: number): void {
    const waiting = callers.filter(({ controller, hasAborted }) => controller && !hasAborted);
    for (const caller of waiting.slice(pick % waiting.length).slice(0, count)) {
      caller.hasAborted = true;
      caller.controller!.abort(new Error(`abort ${caller.id}`));
    }
  }

  function act(action: Action): unknown {
    switch (action.type) {
      case 'call':
        for (let made = 0; made < action.count; made++)
          call(action.level, action.key, action.hasSignal, false);
        return;
      case 'refresh':
        return call(action.level, action.key, action.hasSignal, true);
      case 'reset':
        return levels[action.level].reset(action.key);
      case 'resetAll':
        return levels[action.level].reset();
      case 'abort':
        return abort(action.pick, action.count);
      case 'settle':
        return [...pending][action.pick % pending.size]?.(action.ending);
    }
  }

  async function pause(duration: number): Promise<void> {
    await time.advance(0);
    for (const caller of callers)
      if (caller.hasAborted && !caller.isRefresh && !caller.answer) unanswered.add(caller);
    if (duration > 0) await time.advance(duration);
  }

  /** Moves the clock only as far as the batches need, so that no timeout ends a hang. */
  async function settleAll(): Promise<void> {
    for (let round = 0; round < 5_000; round++) {
      await time.advance(0);
      if (pending.size === 0 && time.now() >= gatheredAt) return;
      if (pending.size === 0) await time.advance(BATCH_WAIT);
      for (const end of [...pending]) end(ending);
    }
    throw new Error('The source is asked without end.');
  }

  function after(delay: number, fire: () => void) {
    if (delay === BATCH_WAIT) gatheredAt = time.now() + delay;
    // A real timer has the async context of whoever set it.
    return time.after(delay, AsyncResource.bind(fire));
  }

  return during({ ...time, after }, async () => {
    if (isWarm) {
      for (const fn of Object.values(levels))
        for (const key of KEYS) await fn.warm([key], Promise.resolve(`value ${key}`));
      await time.advance(TTL);
    }
    for (const { action, pauses } of steps) {
      act(action);
      if (action.type === 'wait') await pause(action.duration);
      else if (pauses) await pause(0);
    }
    // Until a batch is sent, its spare timer has the context of the last caller to join it.
    await pause(BATCH_WAIT);
    await midway?.(callers, pending.size);
    await settleAll();
    return { callers, unanswered: [...unanswered] };
  });
}
