import { CALLBACK, checkArgument, checkOptions, DURATION, LIST, STRING, TAGS } from '../check';
import { after, ignore, isThenable } from '../core/awaitable';
import type { Awaitable } from '../core/awaitable';
import { Call } from '../core/call';
import type { Address, Preset } from '../core/call';
import { Counters, statsOf } from '../core/events/counters';
import type { Engine } from '../core/engine';
import type { Entry } from '../core/entry';
import { subscriptions } from '../core/events/subscriptions';
import { tags } from '../middleware/tags';
import { ttl } from '../middleware/ttl';
import type { Binding } from './binding';
import { infoOf } from './entry-info';
import type { EntryInfo } from './entry-info';
import type { Handle } from './types/handle';
import { keying, versioning } from './keying';
import { owns } from './ownership';
import { preload } from './preload';
import type { PreloadOptions } from './preload';
import type { Method } from './settings';
import { dump, prepareLoad } from './snapshot/snapshot';
import type { DumpOptions, LoadOptions } from './snapshot/snapshot';

type Count = Awaitable<number | undefined>;

/**
 * The methods of a handle. Each is a thin layer over a step of the current engine.
 * @param receiver the `this` of the function and its key callbacks, when a method calls them
 */
export function createMethods(binding: Binding, receiver?: unknown): Handle<Method> {
  const { settings, monitor } = binding;
  const engine = (): Engine => binding.current().engine;
  const isOwn = ({ key }: Address): boolean => owns(settings, engine(), key);

  /** `undefined` where the arguments cannot be keyed. */
  function callOf(args: unknown[], reports: boolean = false): Call | undefined {
    checkArgument('The arguments', args, LIST);
    const key = keying(settings, engine(), reports).apply(receiver, args);
    if (key === undefined) return undefined;
    const version = versioning(settings, engine(), reports)?.apply(receiver, args);
    return settings.version && version === undefined
      ? undefined
      : new Call(binding.current().callee, receiver, args, key, version);
  }

  function look<T>(args: unknown[], show: (entry: Entry | undefined) => T): Awaitable<T> {
    const call = callOf(args);
    return after(call && engine().layer.find(call), show);
  }

  /** Asks for no version: that may fail for the very thing which has gone. */
  function deleteCall(...args: unknown[]): Count {
    const key = keying(settings, engine(), false).apply(receiver, args);
    if (key === undefined) return settings.hasStore ? undefined : 0;
    return engine().layer.drop({ type: 'call', key });
  }

  const methods: Record<string, (...args: never[]) => unknown> = {
    reset: (...args: unknown[]): Count =>
      args.length > 0
        ? deleteCall(...args)
        : engine().layer.drop({ type: 'all', matches: isOwn, reaches: isOwn }),

    delete: deleteCall,

    resetWhere(predicate: (entry: EntryInfo) => unknown): Count {
      checkArgument('The predicate', predicate, CALLBACK);
      const cache = engine();
      return cache.layer.drop({
        type: 'where',
        matches: (entry) =>
          isOwn(entry) && cache.isLive(entry) && !!predicate(infoOf(cache, entry)),
        reaches: isOwn,
      });
    },

    resetTag(...tags: string[]): Count {
      const wanted = new Set(tags.map((tag) => checkArgument('A tag', tag, STRING)));
      const isWanted = (tag: string): boolean => wanted.has(tag);
      return engine().layer.drop({
        type: 'tags',
        tags,
        matches: (entry) => isOwn(entry) && entry.tags.some(isWanted),
        reaches: (call) =>
          isOwn(call) &&
          (settings.fixedTags?.concat(call.given?.tags ?? []).some(isWanted) ?? true),
      });
    },

    warm(args: unknown[], value: unknown, preset: Preset = {}): Awaitable<void> {
      checkOptions('warm()', preset, { ttl: DURATION, tags: TAGS });
      const cache = engine();
      const call = callOf(args, true);
      const tell =
        settings.awaitResult && isThenable(value)
          ? (error: unknown): void => cache.tell(error, 'warm', call?.key)
          : undefined;
      if (!call) return tell && Promise.resolve(value).then(ignore, tell);

      if (preset.ttl !== undefined) cache.require(ttl(Infinity));
      if (preset.tags) cache.require(tags([]));
      call.cause = 'warm';
      call.given = { value, ttl: preset.ttl, tags: preset.tags?.slice() };
      const old = cache.entries.get(call.key);
      const result = cache.start(call);
      if (!call.outcome) return undefined;
      // Until the promise settles, calls wait for it instead of getting what it outdates.
      const stored = (result as Promise<unknown>).then(ignore, tell);
      if (old) cache.remove(old, 'replace');
      return stored;
    },

    preload: (argLists: Iterable<unknown[]>, options?: PreloadOptions) =>
      preload(binding, receiver, argLists, options),

    refresh(...args: unknown[]): unknown {
      const call = callOf(args, true);
      if (!call) return settings.fn.apply(receiver, args);
      call.cause = 'refresh';
      return engine().start(call);
    },

    touch(args: unknown[], options: Preset = {}): Awaitable<boolean> {
      checkOptions('touch()', options, { ttl: DURATION });
      const call = callOf(args);
      if (options.ttl !== undefined) engine().require(ttl(Infinity));
      return !!call && engine().layer.renew(call, options.ttl);
    },

    has: (...args: unknown[]) => look(args, (entry) => !!entry),
    peek: (...args: unknown[]) => look(args, (entry) => entry && engine().delivered(entry)),
    inspect: (...args: unknown[]) => look(args, (entry) => entry && infoOf(engine(), entry)),
    entries: () =>
      after(engine().layer.list(), (live) =>
        live.filter(isOwn).map((entry) => infoOf(engine(), entry)),
      ),
    prune: () => engine().layer.prune(),
    dump: (options?: DumpOptions) => dump(settings, engine(), options),
    load: (snapshot: unknown, options?: LoadOptions) =>
      prepareLoad(settings, engine(), snapshot, options)(),
  };

  // With a store each of these gives a promise, also where it fails or knows the answer at once.
  if (settings.hasStore) {
    for (const [name, method] of Object.entries(methods))
      methods[name] = async (...args) => await method(...args);
  }

  methods.stats = () =>
    statsOf(monitor.counters, engine().entries.size, engine().runs.pendingCount);
  methods.resetStats = () => {
    monitor.counters = new Counters();
  };
  return Object.assign(
    methods,
    subscriptions(monitor.listen.bind(monitor)),
  ) as unknown as Handle<Method>;
}
