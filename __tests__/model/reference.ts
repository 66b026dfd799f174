/** A memoizer written the plain way, from the manual, with lists and linear searches. */

import { batcher } from './reference-batches';

export interface Value {
  /** The number of the run or `warm` that made it. */
  id: number;
  key: string;
  size: number;
}

export interface Setup {
  isAsync: boolean;
  ttl?: number | 'bySize';
  sliding: boolean;
  stale?: { staleWhileRevalidate: number; staleIfError: number };
  maxSize?: number;
  maxBytes?: number;
  minBytes?: number;
  permanent: boolean;
  unless: boolean;
  retryWaiters: boolean;
  timeout?: number;
  batched?: { maxSize?: number; wait?: number };
  abortable?: boolean;
  cacheErrors?: number;
  softTimeout?: number;
  keepAlive?: boolean;
}

export const policy = {
  ttl: (value: Value) => value.size * 10,
  tags: (value: Value) => [`size ${value.size}`],
  sizeOf: (value: Value) => value.size,
  permanent: (value: Value) => value.size === 1,
  unless: (value: Value) => value.size === 3,
};

export interface World {
  now(): number;
  version(): number;
  run(key: string, signal?: AbortSignal): Value | Promise<Value>;
  /** Hears of each batch, before its keys are run. */
  send(keys: string[]): void;
  waitUntil(work: Promise<unknown>): void;
  /** Starts a timer, and returns a function that stops it. */
  after(delay: number, fire: () => void): () => void;
  hear(event: { type: string; key: string; value?: Value; reason?: string }): void;
  /** With adaptive eviction: the key that the real cache chose. */
  victim?(): string | undefined;
}

interface Row {
  value: Value;
  version: number;
  ttl: number;
  expiresAt: number;
}

type Matcher = (value: Value, isLive: boolean) => boolean;

interface Run {
  key: string;
  version: number;
  resets: Matcher[];
  outcome?: Promise<Value>;
  /** Those who have not aborted. */
  callers: number;
  /** Only where the caller who started it had a signal. */
  controller?: AbortController;
  /** Fails it, while it is pending. */
  cancel?: (reason: unknown) => void;
  timesOutAt: number;
}

interface Start {
  signal?: AbortSignal;
  isMiss?: boolean;
  isBackground?: boolean;
  given?: { value: Value; ttl?: number };
}

/** How a call is answered, and the run that it waits for, if any. */
interface Answer {
  result: Value | Promise<Value>;
  run?: Run;
}

/** One who has been given a stale value has left, and does not try again. */
interface Caller {
  hasLeft: boolean;
}

const TIMEOUT = { code: 'TIMEOUT' };

export function reference(setup: Setup, world: World) {
  const { maxSize = Infinity, maxBytes = Infinity, minBytes = maxBytes } = setup;
  const isLimited = setup.maxSize !== undefined || setup.maxBytes !== undefined;
  const revalidates = setup.isAsync ? (setup.stale?.staleWhileRevalidate ?? 0) : 0;
  const fallsBack = setup.stale?.staleIfError ?? 0;
  const longestGrace = Math.max(revalidates, fallsBack);
  const counts = { hits: 0, misses: 0, stores: 0, evictions: 0, expirations: 0, errors: 0 };
  let rows: Row[] = [];
  let runs: Run[] = [];
  /** For `cacheErrors`: each key's last run, with its failure if it has had one. */
  const latest = new Map<string, { run: Run; failure?: { error: unknown; until: number } }>();
  const load = setup.batched ? batcher(setup.batched, world) : world.run;

  function hear(event: Parameters<World['hear']>[0]) {
    try {
      world.hear(event);
    } catch {
      counts.errors++;
    }
  }

  const untold: Parameters<World['hear']>[0][] = [];
  let depth = 0;
  /** Listeners hear of changes once the outermost change is whole. */
  function change<T>(make: () => T): T {
    depth++;
    const result = make();
    while (depth === 1 && untold.length > 0) hear(untold.shift()!);
    depth--;
    return result;
  }

  const within = (grace: number, row: Row) =>
    rows.includes(row) && world.now() < row.expiresAt + grace;
  const isLive = (row: Row) => within(longestGrace, row);
  const isPermanent = (row: Row) => isLimited && setup.permanent && policy.permanent(row.value);
  const bytesOf = (list: Row[]) => list.reduce((sum, row) => sum + row.value.size, 0);
  const ofKey = (key: string) => rows.filter((row) => row.value.key === key);
  const current = (key: string) =>
    ofKey(key).find((row) => isLive(row) && row.version === world.version());
  function joinable(key: string) {
    const run = runs.find((run) => run.key === key && run.outcome);
    if (run && world.now() >= run.timesOutAt) run.cancel?.(TIMEOUT);
    return runs.find(
      (other) => other === run && run.resets.length === 0 && run.version === world.version(),
    );
  }
  function failureOf(key: string) {
    const { run, failure } = latest.get(key) ?? {};
    if (failure && run!.version === world.version() && world.now() < failure.until) return failure;
  }

  const remove = (list: Row[], reason: string) =>
    change(() =>
      list.filter((row) => {
        const wasLive = isLive(row);
        rows = rows.filter((other) => other !== row);
        counts[wasLive ? 'evictions' : 'expirations']++;
        untold.push({
          key: row.value.key,
          value: row.value,
          ...(wasLive ? { type: 'evict', reason } : { type: 'expire' }),
        });
        return wasLive;
      }),
    ).length;

  const dead = () => rows.filter((row) => !isLive(row));

  function store(row: Row) {
    return change(() => {
      remove(ofKey(row.value.key), 'replace');
      const fits = () => {
        const pinned = rows.filter(isPermanent);
        return pinned.length < maxSize && bytesOf([...pinned, row]) <= maxBytes;
      };
      if (world.now() >= row.expiresAt + longestGrace) return false;
      if (!fits() && rows.some(isPermanent)) remove(dead(), '');
      if (!fits()) return false;
      rows.push(row);
      counts.stores++;
      untold.push({ type: 'store', key: row.value.key, value: row.value });

      remove(dead(), '');
      const byteLimit = bytesOf(rows) > maxBytes ? minBytes : maxBytes;
      while (rows.length > maxSize || bytesOf(rows) > byteLimit) {
        const evictable = rows.filter((other) => other !== row && !isPermanent(other));
        if (evictable.length === 0) break;
        const chosen = world.victim?.() ?? evictable[0].value.key;
        remove([evictable.find((other) => other.value.key === chosen)!], 'size');
      }
      return true;
    });
  }

  const lifetimeOf = (value: Value) =>
    setup.ttl === 'bySize' ? policy.ttl(value) : (setup.ttl ?? Infinity);

  function start(key: string, { signal, isMiss, isBackground, given }: Start = {}): Answer {
    const run: Run = {
      key,
      version: world.version(),
      resets: [],
      callers: isBackground ? Infinity : 1,
      controller: signal && new AbortController(),
      timesOutAt: world.now() + (setup.timeout ?? Infinity),
    };
    runs = [...runs.filter((older) => older.key !== key), run];
    latest.set(key, { run });
    const end = () => runs.includes(run) && (runs = runs.filter((other) => other !== run));

    function fulfil(value: Value) {
      if (!end()) return value;
      const ttl = given?.ttl ?? lifetimeOf(value);
      const live = ttl + longestGrace > 0;
      if (setup.unless && policy.unless(value)) remove(ofKey(key), 'replace');
      else if (!run.resets.some((matches) => matches(value, live)))
        store({ value, version: run.version, ttl, expiresAt: world.now() + ttl });
      return value;
    }
    function fail(error: unknown): never {
      end();
      if (run.callers > 0 && latest.get(key)?.run === run)
        latest.set(key, { run, failure: { error, until: world.now() + (setup.cacheErrors ?? 0) } });
      throw error;
    }

    if (isMiss) tell('miss', key);
    let result;
    try {
      // A listener to the miss may have run the function, and seen it fail.
      if (failureOf(key)) throw failureOf(key)!.error;
      result = given?.value ?? load(key, run.controller?.signal);
    } catch (error) {
      counts.errors++;
      fail(error);
    }
    if (!(result instanceof Promise)) return { result: fulfil(result) };

    result.catch(() => counts.errors++);
    const pending = new Promise<Value>((resolve, reject) => {
      run.cancel = (reason) => {
        end();
        run.controller?.abort();
        reject(reason);
      };
      result.finally(() => (run.cancel = undefined)).then(resolve, reject);
    });
    if (setup.timeout) world.after(setup.timeout, () => run.cancel?.(TIMEOUT));
    run.outcome = pending.then(fulfil, fail);
    if (setup.keepAlive) world.waitUntil(run.outcome.catch(() => {}));
    return { result: run.outcome, run };
  }

  function tell(type: 'hit' | 'miss', key: string, value?: Value) {
    counts[type === 'hit' ? 'hits' : 'misses']++;
    change(() => hear({ type, key, value }));
  }

  function serve(row: Row) {
    if (setup.sliding && within(0, row)) row.expiresAt = world.now() + row.ttl;
    if (isLimited) rows = [...rows.filter((other) => other !== row), row];
    tell('hit', row.value.key, row.value);
    return row.value;
  }

  function compute(key: string, caller: Caller, signal?: AbortSignal): Answer {
    const run = joinable(key);
    if (!run) return start(key, { signal, isMiss: true });
    tell('hit', key);
    run.callers++;
    const retry = (error: unknown) => {
      if (caller.hasLeft) throw error;
      return call(key, signal);
    };
    return { result: setup.retryWaiters ? run.outcome!.catch(retry) : run.outcome!, run };
  }

  function answer(key: string, caller: Caller, signal?: AbortSignal): Answer {
    const row = current(key);
    if (!row) remove(ofKey(key), 'replace');
    if (row && within(0, row)) return { result: serve(row) };
    const failure = failureOf(key);
    if (failure && row) return { result: serve(row) };
    if (failure) {
      tell('hit', key);
      throw failure.error;
    }
    if (!row) return compute(key, caller, signal);
    if (within(revalidates, row)) {
      const result = serve(row);
      if (!joinable(key) && rows.includes(row))
        start(key, { signal, isBackground: true }).run!.outcome!.catch(() => {});
      return { result };
    }
    const fallBack = (error: unknown) => {
      if (within(fallsBack, row)) return row.value;
      throw error;
    };
    try {
      const { result, run } = compute(key, caller, signal);
      return { result: result instanceof Promise ? result.catch(fallBack) : result, run };
    } catch (error) {
      return { result: fallBack(error) };
    }
  }

  function call(key: string, signal?: AbortSignal): Value | Promise<Value> {
    signal?.throwIfAborted();
    const version = world.version();
    const caller = { hasLeft: false };
    const { result, run } = answer(key, caller, signal);
    if (!run) return result;

    // A caller's wait ends with the first of three: the result, its abort, and the soft timeout.
    return new Promise((resolve, reject) => {
      function abort() {
        if (caller.hasLeft) return;
        reject(signal!.reason);
        if (run!.controller && --run!.callers === 0) run!.cancel?.('abandoned');
      }
      function giveStale() {
        const row = ofKey(key).find((row) => row.version === version && within(fallsBack, row));
        if (!row) return;
        caller.hasLeft = true;
        resolve(row.value);
      }
      (result as Promise<Value>).then(resolve, reject);
      if (setup.softTimeout !== undefined) world.after(setup.softTimeout, giveStale);
      if (signal?.aborted) abort();
      else signal?.addEventListener('abort', abort);
    });
  }

  function resetMatching(matches: Matcher) {
    runs.forEach((run) => run.resets.push(matches));
    latest.clear();
    return remove(
      rows.filter((row) => matches(row.value, isLive(row))),
      'reset',
    );
  }

  return {
    call,
    refresh: (key: string) => start(key).result,
    warm: (value: Value, ttl?: number) => void start(value.key, { given: { value, ttl } }),
    reset() {
      runs = [];
      latest.clear();
      return remove(rows, 'reset');
    },
    delete(key: string) {
      runs = runs.filter((run) => run.key !== key);
      latest.delete(key);
      return remove(ofKey(key), 'reset');
    },
    resetTag: (size: number) => resetMatching((value) => value.size === size),
    resetWhere: (size: number) => resetMatching((value, live) => live && value.size >= size),
    touch(key: string, ttl?: number) {
      const row = current(key);
      if (!row || !within(0, row)) return false;
      row.ttl = ttl ?? row.ttl;
      row.expiresAt = world.now() + row.ttl;
      return true;
    },
    upgrade() {},
    prune() {
      const { length } = dead();
      remove(dead(), '');
      return length;
    },
    dump: () => rows.filter((row) => within(0, row)).map((row) => ({ ...row })),
    load(saved: Row[]) {
      const free = saved.filter(
        ({ value: { key }, expiresAt }) =>
          expiresAt > world.now() &&
          !ofKey(key).some(isLive) &&
          !runs.some((run) => run.key === key),
      );
      return change(() => free.filter((row) => store({ ...row })).length);
    },
    peek: (key: string) => current(key)?.value,
    entries: () =>
      rows.filter(isLive).map((row) => ({
        value: row.value,
        ttlRemaining: Math.max(0, row.expiresAt - world.now()),
        lruPosition: isLimited ? rows.length - 1 - rows.indexOf(row) : undefined,
      })),
    stats: () => ({ ...counts, size: rows.length, pending: runs.length }),
  };
}

export type Subject = ReturnType<typeof reference>;
