import { AsyncLocalStorage } from 'node:async_hooks';
import { checkArgument, checkOptions, FUNCTION, withMethod } from '../check';
import { isThenable } from '../calls/awaitable';
import { MemoizeError } from '../errors';
import type { ScopeOption } from '../handle/types/options';

/** The options of a scope's `run`. */
export interface RunOptions {
  /** Keeps the run going until this has settled too. @default it ends with its function */
  until?: PromiseLike<unknown> | undefined;
}

/** The part of a response from `node:http` or `node:http2` that a scope uses. */
export interface ScopeResponse {
  readonly closed?: boolean;
  readonly stream?: { readonly destroyed?: boolean };
  once(event: 'close', listener: () => void): unknown;
}

/** A value for the option `scope`. Each of its runs has caches of its own. */
export interface Scope extends ScopeOption {
  /**
   * Gives `fn`, and the async work below it, fresh caches, which are dropped when it is done or
   * fails. Returns what `fn` does.
   */
  run: {
    <T>(fn: () => PromiseLike<T>, options?: RunOptions): Promise<T>;
    <T>(fn: () => T, options?: RunOptions): T;
  };
  /** For Express and Connect: one run for each request, until its response closes. */
  middleware: () => (request: unknown, response: ScopeResponse, next: () => void) => void;
}

/** What the functions of a scope have opened in one run. */
class Run {
  /**
   * Each slot's value. The map is dropped at the end, because timers and sockets may hold the run.
   */
  #opened: Map<object, { value: unknown; close: () => void }> | undefined = new Map();

  slotValue<T>(slot: object, open: () => T, close: (value: T) => void): T | undefined {
    if (!this.#opened) return undefined;
    const held = this.#opened.get(slot);
    if (held) return held.value as T;
    const value = open();
    this.#opened.set(slot, { value, close: () => close(value) });
    return value;
  }

  end(): void {
    const opened = this.#opened;
    // The map goes first, so that a listener which calls a scoped function opens no new cache.
    this.#opened = undefined;
    for (const { close } of opened?.values() ?? []) close();
  }
}

/** Calls `fn`, and ends the run once both it and `until` are done, or as soon as it fails. */
function runToEnd(run: Run, fn: () => unknown, until: PromiseLike<unknown> | undefined): unknown {
  let awaited = until ? 2 : 1;
  function done<T>(value: T): T {
    if (--awaited === 0) run.end();
    return value;
  }
  function fail(error: unknown): never {
    run.end();
    throw error;
  }

  if (until) void Promise.allSettled([until]).then(done);
  try {
    const result = fn();
    return isThenable(result) ? Promise.resolve(result).then(done, fail) : done(result);
  } catch (error) {
    fail(error);
  }
}

function whenClosed(response: ScopeResponse): Promise<void> {
  // A client may hang up while earlier middleware is at work, and 'close' does not come twice.
  if (response.closed || response.stream?.destroyed) return Promise.resolve();
  return new Promise((resolve) => response.once('close', resolve));
}

/**
 * Makes a scope: functions that are given it keep a cache for each run, such as a request, and are
 * called uncached outside any. Make one for each kind of run, not for each run.
 *
 * @example
 * const request = createScope();
 * const currentUser = memoize(loadUser, { scope: request });
 * server.use(request.middleware());
 */
export function createScope(): Scope {
  const storage = new AsyncLocalStorage<Run>();

  function run(fn: () => unknown, options: RunOptions = {}): unknown {
    checkArgument('What run() is given', fn, FUNCTION);
    const { until } = checkOptions('run()', options, { until: withMethod('then', 'a promise') });
    const started = new Run();
    // The run also ends inside its own context, so its `evict` listeners see no other run's
    // entries.
    return storage.run(started, runToEnd, started, fn, until);
  }

  return {
    run: run as Scope['run'],

    middleware(...mistaken: unknown[]) {
      if (mistaken.length > 0) {
        const message = 'middleware() takes no arguments. Write `server.use(scope.middleware())`.';
        throw new MemoizeError('INVALID_ARGUMENT', message);
      }
      return (_request, response, next) => {
        const expected = 'a response of node:http (in other frameworks, use run())';
        checkArgument('The response', response, withMethod('once', expected));
        run(() => void next(), { until: whenClosed(response) });
      };
    },

    slot(open, close) {
      const slot = {};
      return () => storage.getStore()?.slotValue(slot, open, close);
    },
  };
}
