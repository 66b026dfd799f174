import assert from 'node:assert/strict';
import { getEventListeners, setMaxListeners } from 'node:events';
import type { Setup, Subject, Value, World } from './reference';
import { ARGUMENTS, type Dress } from './subject';
import { during, timeline } from './time';

export const KEYS = Object.keys(ARGUMENTS);

export interface Action {
  type: string;
  key: string;
  size: number;
  span?: number;
  fails: boolean;
  /** What a call is given, with `abortable`. */
  signal?: 'new' | 'shared' | 'aborted';
}

export interface Step {
  action: Action;
  /** What a listener does on the first event of this type in the step. */
  reaction?: { on: string; action: Action };
  /** What the function does, before it returns, in the step's first run. */
  inside?: Action;
}

/** Plays steps on one memoizer, writes down all that it sees, and checks the promises as it goes. */
export function player(
  setup: Setup,
  dress: Dress,
  create: (world: World) => Subject,
  victim?: World['victim'],
) {
  const time = timeline();
  const log: string[] = [];
  const victims: string[] = [];
  const pending: ((action: Action) => void)[] = [];
  /** How many times each value has been stored and has not left. */
  const inMemory = new Map<number, number>();
  /** Each reset, as a test of whether it beat a value. */
  let resets: ((value: Value) => boolean)[] = [];
  /** For each value that `load` brought back, the last call that had begun by then. */
  const loadedAfter = new Map<number, number>();
  /** The callers' controllers that have not aborted. */
  const controllers: AbortController[] = [];
  /** The calls that have no answer yet, with their signals. */
  const waiting = new Map<number, AbortSignal | undefined>();
  const broken: string[] = [];
  let [lastId, lastCall, version, keptAlive] = [0, 0, 0, 0];
  let step: Step;
  let reaction: Step['reaction'];
  let inside: Step['inside'];
  let saved: ReturnType<Subject['dump']> | undefined;

  const cache = create({
    now: time.now,
    after: time.after,
    version: () => version,
    victim,
    run(key, signal) {
      const id = ++lastId;
      log.push(`run ${id} of ${key}, aborted: ${signal?.aborted}`);
      const onAbort = () => log.push(`run ${id} is aborted`);
      const produce = ({ size, fails }: Action) => {
        signal?.removeEventListener('abort', onAbort);
        if (fails) throw `failure ${id}`;
        return { id, key, size };
      };
      signal?.addEventListener('abort', onAbort);
      const action = inside;
      inside = undefined;
      if (action) act(action);
      return setup.isAsync
        ? new Promise<Action>((resolve) => pending.push(resolve)).then(produce)
        : produce(step.action);
    },
    send: (keys) => void log.push(`batch of ${keys}`),
    waitUntil(work) {
      log.push('kept alive');
      keptAlive++;
      work.then(
        () => keptAlive--,
        () => broken.push('waitUntil got a promise that rejects'),
      );
    },
    hear({ type, key, value, reason }) {
      if (dress.bare) return;
      log.push(`${type} ${key} ${value?.id} ${reason}`);
      if (reason === 'size') victims.push(key);
      if (value && type !== 'hit') {
        const count = (inMemory.get(value.id) ?? 0) + (type === 'store' ? 1 : -1);
        if (count !== 0 && count !== 1) broken.push(`value ${value.id} is held ${count} times`);
        inMemory.set(value.id, count);
      }
      if (reaction?.on !== type) return;
      const { action } = reaction;
      reaction = undefined;
      if (action.type === 'throw') throw 'listener';
      act(action);
    },
  });

  async function ask(key: string, call: () => Value | Promise<Value>, signal?: AbortSignal) {
    const [number, earlierResets] = [++lastCall, resets];
    waiting.set(number, signal);
    try {
      const value = await call();
      log.push(`answer ${number} is ${value.id}`);
      if (value.key !== key) broken.push(`${key} got the value of ${value.key}`);
      // A waiter that retries, or takes a stale value, may find what was loaded while it waited.
      const looksAgain = setup.retryWaiters || setup.softTimeout !== undefined;
      const wasLoaded = looksAgain && (loadedAfter.get(value.id) ?? 0) >= number;
      if (!wasLoaded && earlierResets.some((beat) => beat(value)))
        broken.push(`${key} got ${value.id} after its reset`);
    } catch (error) {
      const text = (error as { code?: string }).code ?? `${error}`;
      log.push(`answer ${number} is ${text}`);
      const isOwnAbort = signal?.aborted && error === signal.reason;
      if (!isOwnAbort && !/^(failure|TIMEOUT)/.test(text))
        broken.push(`the cache failed a call: ${error}`);
    }
    waiting.delete(number);
  }

  function signalFor(kind: Action['signal']) {
    if (!setup.abortable || !kind) return undefined;
    if (kind === 'aborted') return AbortSignal.abort('aborted at once');
    if (kind === 'new' || controllers.length === 0) controllers.push(new AbortController());
    const { signal } = controllers.at(-1)!;
    // The reference adds a listener for each call.
    setMaxListeners(0, signal);
    return signal;
  }

  function act(action: Action) {
    const { type, key, size, span } = action;
    const at = KEYS.indexOf(key);
    const reset = (matches: (value: Value) => boolean, make: () => number) => {
      const lastOlder = lastId;
      const beat = (value: Value) => value.id <= lastOlder && matches(value);
      resets = [...resets, beat];
      return make();
    };
    const call = (key: string) => {
      const signal = signalFor(action.signal);
      void ask(key, () => cache.call(key, signal), signal);
    };
    const actions: Record<string, () => unknown> = {
      call: () => call(key),
      burst: () => [...KEYS, key].slice(at, at + size).forEach(call),
      refresh: () => void ask(key, () => cache.refresh(key)),
      settle: () => pending.splice(at % pending.length, 1)[0]?.(action),
      abort: () => controllers.splice(-1 - (at % 2), 1)[0]?.abort(`abort after ${lastCall}`),
      version: () => (version = 1 - version),
      reset: () => reset(() => true, cache.reset),
      delete: () =>
        reset(
          (value) => value.key === key,
          () => cache.delete(key),
        ),
      resetTag: () =>
        reset(
          (value) => value.size === size,
          () => cache.resetTag(size),
        ),
      resetWhere: () =>
        reset(
          (value) => value.size >= size,
          () => cache.resetWhere(size),
        ),
      warm: () => cache.warm({ id: ++lastId, key, size }, span),
      touch: () => cache.touch(key, span),
      prune: cache.prune,
      upgrade: cache.upgrade,
      dump: () => void (saved = cache.dump()),
      // Loading brings old values back on purpose.
      load() {
        if (!saved) return undefined;
        const [before, calls] = [cache.entries().map(({ value }) => value.id), lastCall];
        resets = [];
        const count = cache.load(saved);
        for (const { value } of cache.entries())
          if (!before.includes(value.id)) loadedAfter.set(value.id, calls);
        return count;
      },
    };
    log.push(`${type} gives ${actions[type]?.()}`);
  }

  async function play(next: Step) {
    step = next;
    ({ reaction, inside } = step);
    act(step.action);
    await time.advance(step.action.type === 'wait' ? step.action.size * 5 : 0);
    const stats = cache.stats();
    const entries = dress.entryPoint === 'memofold' ? cache.entries() : [];
    assert.deepEqual(broken, []);
    if (!dress.bare) assert.equal([...inMemory.values()].filter(Boolean).length, stats.size);
    assert.ok(stats.size <= (setup.maxSize ?? Infinity));
    assert.ok(
      entries.reduce((sum, { value }) => sum + value.size, 0) <= (setup.maxBytes ?? Infinity),
    );
    assert.ok(![...waiting.values()].some((signal) => signal?.aborted), 'an aborted call waits');
    if (setup.keepAlive) assert.ok(keptAlive >= stats.pending, 'a run is not kept alive');
    // The order of answers and of expiries within one step is not promised.
    return JSON.stringify({
      log: log.splice(0).sort(),
      stats,
      entries,
      values: KEYS.map(cache.peek),
    });
  }

  /** Lets every run end, after which nothing may be left waiting. */
  async function finish() {
    reaction = inside = undefined;
    do {
      pending.pop()?.({ ...step.action, fails: false });
      await time.advance(setup.batched?.wait ?? 0);
    } while (pending.length > 0);
    const listeners = controllers.flatMap(({ signal }) => getEventListeners(signal, 'abort'));
    return { calls: waiting.size, keptAlive, listeners: listeners.length, broken };
  }

  return {
    victims,
    play: (next: Step) => during(time, () => play(next)),
    finish: () => during(time, finish),
  };
}
