import { CALLBACK, checkArgument, checkOptions, DURATION, LIST, STRING, TAGS } from '../check';
import { after, ignore, isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { Call } from '../core/call';
import type { Address, Preset } from '../core/call';
import { statsOf } from '../calls/counters';
import type { Entry } from '../core/entry';
import { subscriptions } from '../core/events/subscriptions';
import { tags } from '../middleware/tags';
import { ttl } from '../middleware/ttl';
import { listenTo } from './binding';
import type { Binding } from './binding';
import { infoOf } from './entry-info';
import type { EntryInfo } from './entry-info';
import type { Handle } from './types/handle';
import { keying, versioning } from './keying';
import { owns } from './ownership';
import { preload } from './preload';
import type { PreloadOptions } from './preload';
import type { Method } from '../calls/original';
import { dump, prepareLoad } from './snapshot/snapshot';
import type { DumpOptions, LoadOptions } from './snapshot/snapshot';
import type { View } from './view';

type Count = Awaitable<number | undefined>;

/**
 * The methods of a handle. Each is a thin layer over a step of the current cache.
 * @param receiver the `this` of the function and its key callbacks, when a method calls them
 */
export function createMethods(binding: Binding, receiver?: unknown): Handle<Method> {
  const { settings, monitor } = binding;
  const view = (): View => binding.current().view;
  const isOwn = ({ key }: Address): boolean => owns(settings, view(), key);

  /** `undefined` where the arguments cannot be keyed. */
  function addressOf(args: unknown[], reports: boolean = false): Address | undefined {
    checkArgument('The arguments', args, LIST);
    const key = keying(settings, view(), reports).apply(receiver, args);
    if (key === undefined) return undefined;
    const version = versioning(settings, view(), reports)?.apply(receiver, args);
    return settings.version && version === undefined ? undefined : { key, version };
  }

  function look<T>(args: unknown[], show: (entry: Entry | undefined) => T): Awaitable<T> {
    const address = addressOf(args);
    return after(address && view().layer.find(address), show);
  }

  /** Asks for no version: that may fail for the very thing which has gone. */
  function deleteCall(...args: unknown[]): Count {
    const key = keying(settings, view(), false).apply(receiver, args);
    if (key === undefined) return settings.hasStore ? undefined : 0;
    return view().layer.drop({ type: 'call', key });
  }

  const methods: Record<string, (...args: never[]) => unknown> = {
    reset: (...args: unknown[]): Count =>
      args.length > 0
        ? deleteCall(...args)
        : view().layer.drop({ type: 'all', matches: isOwn, reaches: isOwn }),

    delete: deleteCall,

    resetWhere(predicate: (entry: EntryInfo) => unknown): Count {
      checkArgument('The predicate', predicate, CALLBACK);
      const cache = view();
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
      return view().layer.drop({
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
      const address = addressOf(args, true);
      const instance = binding.current();
      const isPromise = settings.awaitResult && isThenable(value);
      if (!address) {
        if (!isPromise) return undefined;
        return Promise.resolve(value).then(ignore, (error) => monitor.tell(error, 'warm'));
      }
      if (!isPromise && preset.ttl === undefined && !preset.tags && instance.view.put)
        return instance.view.put(address.key, value);

      const { engine, callee } = instance.upgrade();
      if (preset.ttl !== undefined) engine.require(ttl(Infinity));
      if (preset.tags) engine.require(tags([]));
      const call = new Call(callee, receiver, args, address.key, address.version);
      call.cause = 'warm';
      call.given = { value, ttl: preset.ttl, tags: preset.tags?.slice() };
      const old = engine.entries.get(call.key);
      const result = engine.start(call);
      if (!call.outcome) return undefined;
      // Until the promise settles, calls wait for it instead of getting what it outdates.
      const tell = (error: unknown): void => engine.tell(error, 'warm', call.key);
      const stored = (result as Promise<unknown>).then(ignore, isPromise ? tell : undefined);
      if (old) engine.remove(old, 'replace');
      return stored;
    },

    preload: (argLists: Iterable<unknown[]>, options?: PreloadOptions) =>
      preload(binding, receiver, argLists, options),

    refresh(...args: unknown[]): unknown {
      const address = addressOf(args, true);
      if (!address) return settings.fn.apply(receiver, args);
      const { engine, callee } = binding.current().upgrade();
      const call = new Call(callee, receiver, args, address.key, address.version);
      call.cause = 'refresh';
      return engine.start(call);
    },

    touch(args: unknown[], options: Preset = {}): Awaitable<boolean> {
      checkOptions('touch()', options, { ttl: DURATION });
      const address = addressOf(args);
      const { engine } = binding.current().upgrade();
      if (options.ttl !== undefined) engine.require(ttl(Infinity));
      return !!address && engine.layer.renew(address, options.ttl);
    },

    has: (...args: unknown[]) => look(args, (entry) => !!entry),
    peek: (...args: unknown[]) => look(args, (entry) => entry && view().delivered(entry)),
    inspect: (...args: unknown[]) => look(args, (entry) => entry && infoOf(view(), entry)),
    entries: () =>
      after(view().layer.list(), (live) =>
        live.filter(isOwn).map((entry) => infoOf(view(), entry)),
      ),
    prune: () => view().layer.prune(),
    dump: (options?: DumpOptions) => dump(settings, view(), options),
    load: (snapshot: unknown, options?: LoadOptions) =>
      prepareLoad(settings, binding.current(), snapshot, options)(),
  };

  // With a store each of these gives a promise, also where it fails or knows the answer at once.
  if (settings.hasStore) {
    for (const [name, method] of Object.entries(methods))
      methods[name] = async (...args) => await method(...args);
  }

  methods.stats = () => statsOf(monitor.counters, view().size, view().pendingCount);
  methods.resetStats = () => monitor.resetCounters();
  return Object.assign(
    methods,
    subscriptions((type, listener) => listenTo(binding, type, listener)),
  ) as unknown as Handle<Method>;
}
