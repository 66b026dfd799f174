import { CALLBACK, checkArgument, checkOptions, DURATION, LIST, STRING, TAGS } from '../check';
import { after, ignore, isThenable } from '../core/awaitable';
import type { Awaitable } from '../core/awaitable';
import { Call } from '../core/call';
import type { Preset } from '../core/call';
import { Counters, statsOf } from '../core/counters';
import type { Entry } from '../core/entry';
import type { Key } from '../core/key';
import { subscriptions } from '../core/subscriptions';
import { tags } from '../middleware/tags';
import { ttl } from '../middleware/ttl';
import type { Binding } from './binding';
import { infoOf } from './entry-info';
import type { EntryInfo } from './entry-info';
import type { Handle } from './handle';
import { keying, versioning } from './keying';
import { owns } from './ownership';
import { preload } from './preload';
import type { PreloadOptions } from './preload';
import type { Method } from './settings';
import { dump, prepareLoad } from './snapshot';
import type { DumpOptions, LoadOptions } from './snapshot';

type Count = Awaitable<number | undefined>;

/**
 * The methods of a handle. Each is a thin layer over a step of the current engine.
 * @param receiver the `this` of the function and its key callbacks, when a method calls them
 */
export function createMethods(binding: Binding, receiver?: unknown): Handle<Method> {
  const { settings, monitor, current } = binding;
  const isOwn = ({ key }: { key: Key }): boolean => owns(settings, current().engine, key);

  /** `undefined` where the arguments cannot be keyed. */
  function callOf(args: unknown[], reports: boolean): Call | undefined {
    const { engine, callee } = current();
    const versionOf = versioning(settings, engine, reports);
    const key = keying(settings, engine, reports).apply(
      receiver,
      checkArgument('The argument list', args, LIST),
    );
    if (key === undefined) return undefined;
    const version = versionOf?.apply(receiver, args);
    return versionOf && version === undefined
      ? undefined
      : new Call(callee, receiver, args, key, version);
  }

  function look<T>(
    args: unknown[],
    show: (entry: Entry) => T,
    absent?: T,
  ): Awaitable<T | undefined> {
    const call = callOf(args, false);
    return after(call && current().engine.layer.find(call), (entry) =>
      entry ? show(entry) : absent,
    );
  }

  /** Asks for no version: that may fail for the very thing which has gone. */
  function deleteCall(...args: unknown[]): Count {
    const { engine } = current();
    const key = keying(settings, engine, false).apply(receiver, args);
    if (key === undefined) return settings.hasStore ? undefined : 0;
    return engine.layer.drop({ type: 'call', key });
  }

  function resetTag(...wanted: string[]): Count {
    const { engine } = current();
    const { fixedTags } = settings;
    const wantedSet = new Set(wanted.map((tag) => checkArgument('A tag', tag, STRING)));
    const includesWanted = (list: readonly string[] = []): boolean =>
      list.some((tag) => wantedSet.has(tag));
    return engine.layer.drop({
      type: 'tags',
      tags: wanted,
      matches: (entry) => owns(settings, engine, entry.key) && includesWanted(entry.tags),
      reaches: (call) =>
        isOwn(call) &&
        (!fixedTags || includesWanted(fixedTags) || includesWanted(call.given?.tags)),
    });
  }

  function resetWhere(predicate: (entry: EntryInfo) => unknown): Count {
    checkArgument('The predicate', predicate, CALLBACK);
    const { engine } = current();
    const matches = (entry: Entry): boolean =>
      owns(settings, engine, entry.key) &&
      engine.isLive(entry) &&
      !!predicate(infoOf(engine, entry));
    return engine.layer.drop({ type: 'where', matches, reaches: isOwn });
  }

  function warm(args: unknown[], value: unknown, preset: Preset = {}): Awaitable<void> {
    checkOptions('warm()', preset, { ttl: DURATION, tags: TAGS });
    const { engine } = current();
    const call = callOf(args, true);
    const tell = (error: unknown): void => engine.tell(error, 'warm', call?.key);
    const isPromise = settings.awaitResult && isThenable(value);
    if (!call) return isPromise ? Promise.resolve(value).then(ignore, tell) : undefined;

    if (preset.ttl !== undefined) engine.require(ttl(Infinity));
    if (preset.tags) engine.require(tags([]));
    call.cause = 'warm';
    call.given = { value, ttl: preset.ttl, tags: preset.tags?.slice() };
    const old = engine.entries.get(call.key);
    const result = engine.start(call);
    if (!call.outcome) return undefined;
    // Until the promise settles, calls wait for it instead of getting what it outdates.
    const stored = (result as Promise<unknown>).then(ignore, isPromise ? tell : undefined);
    if (old) engine.remove(old, 'replace');
    return stored;
  }

  function refresh(...args: unknown[]): unknown {
    const call = callOf(args, true);
    if (!call) return settings.fn.apply(receiver, args);
    call.cause = 'refresh';
    return current().engine.start(call);
  }

  function touch(args: unknown[], options: Preset = {}): Awaitable<boolean> {
    checkOptions('touch()', options, { ttl: DURATION });
    const { engine } = current();
    const call = callOf(args, false);
    if (options.ttl !== undefined) engine.require(ttl(Infinity));
    return call ? engine.layer.renew(call, options.ttl) : false;
  }

  const methods: Record<string, (...args: never[]) => unknown> = {
    reset: (...args: unknown[]) =>
      args.length > 0
        ? deleteCall(...args)
        : current().engine.layer.drop({ type: 'all', matches: isOwn, reaches: isOwn }),
    delete: deleteCall,
    resetWhere,
    resetTag,
    warm,
    preload: (argLists: Iterable<unknown[]>, options?: PreloadOptions) =>
      preload(
        current().engine,
        settings.awaitResult,
        (args) => binding.call.apply(receiver, args),
        argLists,
        options,
      ),
    refresh,
    touch,
    has: (...args: unknown[]) => look(args, () => true, false),
    peek: (...args: unknown[]) => look(args, (entry) => current().engine.delivered(entry)),
    inspect: (...args: unknown[]) => look(args, (entry) => infoOf(current().engine, entry)),
    entries() {
      const { engine } = current();
      return after(engine.layer.list(), (live) =>
        live.filter(isOwn).map((entry) => infoOf(engine, entry)),
      );
    },
    prune: () => current().engine.layer.prune(),
    dump: (options?: DumpOptions) => dump(settings, current().engine, options),
    load: (snapshot: unknown, options?: LoadOptions) =>
      prepareLoad(settings, current().engine, snapshot, options)(),
  };

  // With a store each of these gives a promise, also where it fails or knows the answer at once.
  for (const [name, method] of settings.hasStore ? Object.entries(methods) : []) {
    methods[name] = async (...args) => await method(...args);
  }

  return {
    ...methods,
    ...subscriptions((type, listener) => monitor.listen(type, listener)),
    stats() {
      const { entries, runs } = current().engine;
      return statsOf(monitor.counters, entries.size, runs.pendingCount);
    },
    resetStats() {
      monitor.counters = new Counters();
    },
  } as Handle<Method>;
}
