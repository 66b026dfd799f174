import { after, ignore, isThenable } from '../calls/awaitable';
import type { Awaitable } from '../calls/awaitable';
import { statsOf } from '../calls/counters';
import type { Stats } from '../calls/counters';
import { CALLBACK, checkArgument, checkOptions, DURATION, LIST, STRING, TAGS } from '../check';
import { Call } from '../core/call';
import type { Address, Preset } from '../core/call';
import type { Entry } from '../core/entry';
import { subscriptions } from '../core/events/subscriptions';
import type { Listenable } from '../core/events/types';
import { tags } from '../middleware/tags';
import { ttl } from '../middleware/ttl';
import { listenTo } from './binding';
import type { Binding } from './binding';
import { infoOf } from './entry-info';
import type { EntryInfo } from './entry-info';
import { keying, versioning } from './keying';
import { owns } from './ownership';
import { preload } from './preload';
import type { PreloadOptions } from './preload';
import { dump, prepareLoad } from './snapshot/snapshot';
import type { DumpOptions, LoadOptions } from './snapshot/snapshot';
import type { Snapshot } from './snapshot/format';
import type { View } from './view';

type Count = Awaitable<number | undefined>;

/** The methods of a handle. Each is a thin layer over a step of the current cache. */
export class Methods {
  private readonly binding: Binding;
  /** The `this` of the function and its key callbacks, when a method calls them. */
  private readonly receiver: unknown;
  private madeListenable: Listenable | undefined;

  constructor(binding: Binding, receiver: unknown) {
    this.binding = binding;
    this.receiver = receiver;
  }

  reset(...args: unknown[]): Count {
    if (args.length > 0) return this.delete(...args);
    const isOwn = (address: Address): boolean => this.owns(address);
    return this.view.layer.drop({ type: 'all', matches: isOwn, reaches: isOwn });
  }

  /** Asks for no version: that may fail for the very thing which has gone. */
  delete(...args: unknown[]): Count {
    const { settings } = this.binding;
    const key = keying(settings, this.view, false).apply(this.receiver, args);
    if (key === undefined) return settings.hasStore ? undefined : 0;
    return this.view.layer.drop({ type: 'call', key });
  }

  resetWhere(predicate: (entry: EntryInfo) => unknown): Count {
    checkArgument('The predicate', predicate, CALLBACK);
    const instance = this.binding.current();
    return instance.view.layer.drop({
      type: 'where',
      matches: (entry) =>
        this.owns(entry) &&
        instance.view.isLive(entry) &&
        !!predicate(infoOf(instance.view, entry)),
      reaches: (call) => this.owns(call),
    });
  }

  resetTag(...tags: string[]): Count {
    const { fixedTags } = this.binding.settings;
    const wanted = new Set(tags.map((tag) => checkArgument('A tag', tag, STRING)));
    const isWanted = (tag: string): boolean => wanted.has(tag);
    return this.view.layer.drop({
      type: 'tags',
      tags,
      matches: (entry) =>
        this.owns(entry) && (entry.tags.some(isWanted) || !!entry.unlistedTags?.().some(isWanted)),
      reaches: (call) =>
        this.owns(call) && (fixedTags?.concat(call.given?.tags ?? []).some(isWanted) ?? true),
    });
  }

  warm(args: unknown[], value: unknown, preset: Preset = {}): Awaitable<void> {
    checkOptions('warm()', preset, { ttl: DURATION, tags: TAGS });
    const { settings, monitor, current } = this.binding;
    const address = this.addressOf(args, true);
    const isPromise = settings.awaitResult && isThenable(value);
    if (!address) {
      if (!isPromise) return undefined;
      return Promise.resolve(value).then(ignore, (error) => monitor.tell(error, 'warm'));
    }
    const { view } = this;
    if (view.put && !isPromise && preset.ttl === undefined && !preset.tags)
      return view.put(address.key, value);

    const { engine, callee } = current().upgrade();
    if (preset.ttl !== undefined) engine.require(ttl(Infinity));
    if (preset.tags) engine.require(tags([]));
    const call = new Call(callee, this.receiver, args, address.key, address.version);
    call.cause = 'warm';
    call.given = { value, ttl: preset.ttl, tags: preset.tags?.slice() };
    const old = engine.entries.get(call.key);
    const result = engine.start(call);
    if (!call.outcome) return undefined;
    const tell = (error: unknown): void => engine.tell(error, 'warm', call.key);
    const stored = (result as Promise<unknown>).then(ignore, isPromise ? tell : undefined);
    // Until the promise settles, calls wait for it instead of getting what it outdates.
    if (old && !call.revoked) engine.remove(old, 'replace');
    return stored;
  }

  preload(argLists: Iterable<unknown[]>, options?: PreloadOptions): Awaitable<unknown[]> {
    return preload(this.binding, this.receiver, argLists, options);
  }

  refresh(...args: unknown[]): unknown {
    const address = this.addressOf(args, true);
    if (!address) return this.binding.settings.fn.apply(this.receiver, args);
    const { engine, callee } = this.binding.current().upgrade();
    const call = new Call(callee, this.receiver, args, address.key, address.version);
    call.cause = 'refresh';
    return engine.start(call);
  }

  touch(args: unknown[], options: Preset = {}): Awaitable<boolean> {
    checkOptions('touch()', options, { ttl: DURATION });
    const address = this.addressOf(args, false);
    const { engine } = this.binding.current().upgrade();
    if (options.ttl !== undefined) engine.require(ttl(Infinity));
    return !!address && engine.layer.renew(address, options.ttl);
  }

  has(...args: unknown[]): Awaitable<boolean> {
    return after(this.find(args), (entry) => !!entry);
  }

  peek(...args: unknown[]): unknown {
    return after(this.find(args), (entry) => entry && this.view.delivered(entry));
  }

  inspect(...args: unknown[]): Awaitable<EntryInfo | undefined> {
    return after(this.find(args), (entry) => entry && infoOf(this.view, entry));
  }

  entries(): Awaitable<EntryInfo[]> {
    return after(this.view.layer.list(), (live) =>
      live.filter((entry) => this.owns(entry)).map((entry) => infoOf(this.view, entry)),
    );
  }

  prune(): Awaitable<number> {
    return this.view.layer.prune();
  }

  dump(options?: DumpOptions): Awaitable<Snapshot> {
    return dump(this.binding.settings, this.view, options);
  }

  load(snapshot: unknown, options?: LoadOptions): Awaitable<number> {
    return prepareLoad(this.binding.settings, this.binding.current(), snapshot, options)();
  }

  stats(): Stats {
    const { size, pendingCount } = this.view;
    return statsOf(this.binding.monitor.counters, size, pendingCount);
  }

  resetStats(): void {
    this.binding.monitor.resetCounters();
  }

  on(...args: Parameters<Listenable['on']>): () => void {
    return this.listenable.on(...args);
  }

  off(...args: Parameters<Listenable['off']>): void {
    this.listenable.off(...args);
  }

  private get view(): View {
    return this.binding.current().view;
  }

  private get listenable(): Listenable {
    return (this.madeListenable ??= subscriptions((type, listener) =>
      listenTo(this.binding, type, listener),
    ));
  }

  private owns({ key }: Address): boolean {
    return owns(this.binding.settings, this.view, key);
  }

  /** `undefined` where the arguments cannot be keyed. */
  private addressOf(args: unknown[], reportsFault: boolean): Address | undefined {
    checkArgument('The arguments', args, LIST);
    const { settings } = this.binding;
    const key = keying(settings, this.view, reportsFault).apply(this.receiver, args);
    if (key === undefined) return undefined;
    const version = versioning(settings, this.view, reportsFault)?.apply(this.receiver, args);
    return settings.version && version === undefined ? undefined : { key, version };
  }

  private find(args: unknown[]): Awaitable<Entry | undefined> {
    const address = this.addressOf(args, false);
    return address && this.view.layer.find(address);
  }
}
