/** A memoizer written the plain way, from the manual, with lists and linear searches. */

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
  run(key: string): Value | Promise<Value>;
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
}

export function reference(setup: Setup, world: World) {
  const { maxSize = Infinity, maxBytes = Infinity, minBytes = maxBytes } = setup;
  const isLimited = setup.maxSize !== undefined || setup.maxBytes !== undefined;
  const revalidates = setup.isAsync ? (setup.stale?.staleWhileRevalidate ?? 0) : 0;
  const fallsBack = setup.stale?.staleIfError ?? 0;
  const longestGrace = Math.max(revalidates, fallsBack);
  const counts = { hits: 0, misses: 0, stores: 0, evictions: 0, expirations: 0, errors: 0 };
  let rows: Row[] = [];
  let runs: Run[] = [];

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
  const joinable = (key: string) =>
    runs.find(
      (run) =>
        run.key === key &&
        run.outcome &&
        run.resets.length === 0 &&
        run.version === world.version(),
    );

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

  function start(key: string, produce: () => Value | Promise<Value>, given?: number) {
    const run: Run = { key, version: world.version(), resets: [] };
    runs = [...runs.filter((older) => older.key !== key), run];
    const end = () => runs.includes(run) && (runs = runs.filter((other) => other !== run));

    function fulfil(value: Value) {
      if (!end()) return value;
      const ttl = given ?? lifetimeOf(value);
      const live = ttl + longestGrace > 0;
      if (setup.unless && policy.unless(value)) remove(ofKey(key), 'replace');
      else if (!run.resets.some((matches) => matches(value, live)))
        store({ value, version: run.version, ttl, expiresAt: world.now() + ttl });
      return value;
    }
    function fail(error: unknown): never {
      counts.errors++;
      end();
      throw error;
    }

    let result;
    try {
      result = produce();
    } catch (error) {
      fail(error);
    }
    return result instanceof Promise ? (run.outcome = result.then(fulfil, fail)) : fulfil(result);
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

  function compute(key: string): Value | Promise<Value> {
    const pending = joinable(key);
    if (!pending) return start(key, () => (tell('miss', key), world.run(key)));
    tell('hit', key);
    return setup.retryWaiters ? pending.outcome!.catch(() => call(key)) : pending.outcome!;
  }

  function call(key: string): Value | Promise<Value> {
    const row = current(key);
    if (!row) {
      remove(ofKey(key), 'replace');
      return compute(key);
    }
    if (within(0, row)) return serve(row);
    if (within(revalidates, row)) {
      const value = serve(row);
      if (!joinable(key) && rows.includes(row))
        Promise.resolve(start(key, () => world.run(key))).catch(() => {});
      return value;
    }
    const fallBack = (error: unknown) => {
      if (within(fallsBack, row)) return row.value;
      throw error;
    };
    try {
      const result = compute(key);
      return result instanceof Promise ? result.catch(fallBack) : result;
    } catch (error) {
      return fallBack(error);
    }
  }

  function resetMatching(matches: Matcher) {
    runs.forEach((run) => run.resets.push(matches));
    return remove(
      rows.filter((row) => matches(row.value, isLive(row))),
      'reset',
    );
  }

  return {
    call,
    refresh: (key: string) => start(key, () => world.run(key)),
    warm: (value: Value, ttl?: number) => void start(value.key, () => value, ttl),
    reset() {
      runs = [];
      return remove(rows, 'reset');
    },
    delete(key: string) {
      runs = runs.filter((run) => run.key !== key);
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
