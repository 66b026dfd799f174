import type { Call } from '../../../core/call';
import { Entry } from '../../../core/entry';
import type { Key } from '../../../table/key';
import { KeyMap } from '../../../table/key-map';
import type { Cache, Middleware, Selection } from '../../../core/layer';
import { show } from '../../../errors';
import { ttl } from '../../ttl';
import type { Graph } from './graph';
import { allTagsOf, withAnyTag } from './inherited-tags';
import { withinLimits } from './lifetimes';
import { Result } from './result';
import type { Membership, Owner } from './result';

/** The results of one call that the graph still needs. */
interface CallRecord {
  readonly key: Key;
  readonly results: Set<Result>;
  /** That of its entry. */
  held: Result | undefined;
  /** That of its latest run. */
  latest: Result | undefined;
  /** That of the failure which `cacheErrors` may be repeating. */
  failure: Result | undefined;
}

/** The graph cannot see when `cacheErrors` forgets a failure, so past this many it makes it. */
const MAX_FAILURES = 10_000;

/** Stands for every call whose arguments cannot be keyed. */
export const UNKEYED: Key = [/* @__PURE__ */ Symbol()];

/** Where results are indexed whose own tags were never decided, so that any tag may be meant. */
const ANY_TAG = null;

/** One cache's part of the graph: its results by key and by tag. Only that cache refers to it. */
export class ResultTable implements Owner {
  readonly cache: Cache;
  /** The calls of the runs that may still be joined or stored. */
  readonly calls: Map<Result, Call> = new Map();
  /** Set while the table itself tells the layers to forget a failure, which resets nothing else. */
  isForgettingFailure: boolean = false;
  readonly #membership: Membership;
  readonly #byKey: KeyMap<CallRecord> = new KeyMap();
  readonly #byTag: Map<string | typeof ANY_TAG, Set<Result>> = new Map();
  readonly #records: Map<Result, CallRecord> = new Map();
  readonly #failures: Set<Result> = new Set();
  readonly #withUnlistedTags: Set<Result> = new Set();
  #expiry: Middleware[] | undefined;

  constructor(cache: Cache, graph: Graph) {
    this.cache = cache;
    this.#membership = graph.admit(this);
  }

  /** The caller must link it, hold it or release it. */
  add(key: Key, state: Result['state']): Result {
    let record = this.#byKey.get(key);
    if (!record) {
      record = { key, results: new Set(), held: undefined, latest: undefined, failure: undefined };
      this.#byKey.set(key, record);
    }
    const result = new Result(this.#membership, state);
    record.results.add(result);
    if (state === 'running') record.latest = result;
    this.#records.set(result, record);
    this.#index(ANY_TAG, result);
    return result;
  }

  latest(key: Key): Result | undefined {
    return this.#byKey.get(key)?.latest;
  }

  held(key: Key): Result | undefined {
    return this.#byKey.get(key)?.held;
  }

  failure(key: Key): Result | undefined {
    return this.#byKey.get(key)?.failure;
  }

  /** Keeps the edges of a call's last failure, so that a reset of what it read ends it. */
  noteOutcome(result: Result): void {
    const record = this.#records.get(result)!;
    if (record.failure) this.#dropFailure(record.failure);
    if (result.state !== 'failed' || !result.inputs?.size) return;
    record.failure = result;
    result.isRemembered = true;
    this.#failures.add(result);
    if (this.#failures.size > MAX_FAILURES)
      this.#forgetFailure(this.#failures.values().next().value!);
  }

  /** The result of an entry in memory, which is made when the entry is first read. */
  resultOf(entry: Entry): Result {
    let result = this.held(entry.key);
    if (!result) {
      result = this.add(entry.key, 'returned');
      this.setTags(result, entry.tags);
      this.hold(result);
    }
    return result;
  }

  /** A vertex of the same call with no inputs, so that an edge to it closes no circle. */
  standInFor(result: Result): Result {
    if (result.standIn && this.#records.has(result.standIn)) return result.standIn;
    const standIn = (result.standIn = this.add(this.#records.get(result)!.key, 'returned'));
    if (result.state === 'returned') this.setTags(standIn, [...(result.tags ?? [])]);
    return standIn;
  }

  noteUnlistedTags(result: Result, entry: Entry): void {
    this.#withUnlistedTags.add(result);
    entry.unlistedTags = () => allTagsOf(result);
  }

  /** The entries that a reset by tag means, though no index of tags may lead to them. */
  unlistedEntries(selection: Selection): Entry[] {
    if (selection.type !== 'tags') return [];
    const { tags = [], matches } = selection;
    return withAnyTag(this.#withUnlistedTags, tags)
      .flatMap((result) => this.#entryOf(result) ?? [])
      .filter(({ key }) => matches(standIn(key, tags)));
  }

  /** Notes all the tags that a result lists, its own too. */
  setTags(result: Result, tags: readonly string[]): void {
    if (!this.#records.has(result)) return;
    this.#unindex(ANY_TAG, result);
    result.tag(tags);
    for (const tag of tags) this.#index(tag, result);
  }

  hold(result: Result): void {
    this.#records.get(result)!.held = result;
    result.isHeld = true;
  }

  /** Notes that a call's entry has left. */
  vacate(key: Key): void {
    const record = this.#byKey.get(key);
    const result = record?.held;
    if (!result) return;
    record.held = undefined;
    result.isHeld = false;
    result.release();
  }

  /** The results that a reset may mean. One that cannot be judged is taken to be meant. */
  select(selection: Selection): Result[] {
    if (selection.type === 'call') return [...(this.#byKey.get(selection.key)?.results ?? [])];
    const { type, tags = [], matches, reaches } = selection;
    const candidates =
      type === 'tags'
        ? [...tags, ANY_TAG]
            .flatMap((tag) => [...(this.#byTag.get(tag) ?? [])])
            .concat(withAnyTag(this.#withUnlistedTags, tags))
        : [...this.#records.keys()];

    return candidates.filter((result) => {
      if (!result.dependents?.size) return false;
      const { key } = this.#records.get(result)!;
      if (key === UNKEYED) return true;
      // What is left to ask is whether the key is in a namespace of the handle that resets.
      if (type !== 'where') return matches(standIn(key, tags));
      // A live entry is put to the predicate by the core, and is heard of if it is removed.
      const entry = result.isHeld ? this.cache.entries.get(key) : undefined;
      return !(entry && this.cache.layer.isLive(entry)) && reaches({ key } as Call);
    });
  }

  /** Makes an entry expire by a deadline, in a cache that may have had no lifetimes so far. */
  limit(entry: Entry, deadline: number): void {
    if (deadline === Infinity) return;
    this.#expiry ??= [ttl(Infinity), withinLimits(({ key }) => this.held(key)?.limit ?? Infinity)];
    for (const middleware of this.#expiry) this.cache.require(middleware);
    entry.expiresAt = Math.min(entry.expiresAt, deadline);
  }

  describe(result: Result): string {
    const call = this.calls.get(result);
    const args = call ? this.cache.describe(call).key.map(show).join(', ') : '';
    return `${this.cache.name || 'anonymous'}(${args})`;
  }

  revoke(result: Result): void {
    const call = this.calls.get(result);
    if (call) this.cache.revoke(call);
  }

  evict(result: Result): void {
    const record = this.#records.get(result);
    if (!record) return;
    const { cache } = this;
    const { key } = record;
    const entry = this.#entryOf(result);
    const isRefresh = record.latest === result && this.calls.get(result)?.cause === 'refresh';
    try {
      if (result.isRemembered || (result.isPending && cache.traits.remembersFailures))
        this.#forgetFailure(result);
      if (entry) cache.remove(entry, 'reset');
      // Whoever asked for a refresh knew the old value to be old, so that must not outlast it.
      else if (isRefresh && !cache.traits.sharesEntries)
        void cache.layer.drop({ type: 'call', key });
    } catch (error) {
      // With `onError: 'throw'`, a listener's fault must not keep the other dependents alive.
      cache.tell(error, 'listener', key);
    }
  }

  shorten(result: Result): void {
    const entry = this.#entryOf(result);
    if (entry) this.limit(entry, result.limit);
  }

  forget(result: Result): void {
    const record = this.#records.get(result);
    // The vertex of a batch is no call's result.
    if (!record) return;
    this.#records.delete(result);
    this.#withUnlistedTags.delete(result);
    this.#unindex(ANY_TAG, result);
    for (const tag of result.tags ?? []) this.#unindex(tag, result);
    result.isHeld = false;
    if (record.held === result) record.held = undefined;
    if (record.latest === result) record.latest = undefined;
    record.results.delete(result);
    if (record.results.size === 0) this.#byKey.delete(record.key);
  }

  #forgetFailure(result: Result): void {
    const { key } = this.#records.get(result)!;
    this.#dropFailure(result);
    // Unlike `drop`, this step leaves the call's entry and its newer runs alone.
    this.isForgettingFailure = true;
    try {
      this.cache.layer.remoteReset({ type: 'call', key });
    } finally {
      this.isForgettingFailure = false;
    }
  }

  #dropFailure(result: Result): void {
    if (!this.#failures.delete(result)) return;
    this.#records.get(result)!.failure = undefined;
    result.isRemembered = false;
    result.release();
  }

  #entryOf(result: Result): Entry | undefined {
    return result.isHeld ? this.cache.entries.get(this.#records.get(result)!.key) : undefined;
  }

  #index(tag: string | typeof ANY_TAG, result: Result): void {
    this.#byTag.set(tag, (this.#byTag.get(tag) ?? new Set<Result>()).add(result));
  }

  #unindex(tag: string | typeof ANY_TAG, result: Result): void {
    const results = this.#byTag.get(tag);
    if (results?.delete(result) && results.size === 0 && tag !== ANY_TAG) this.#byTag.delete(tag);
  }
}

/** An entry with no value, for a selection that looks only at keys and tags. */
function standIn(key: Key, tags: readonly string[]): Entry {
  const entry = new Entry(key, undefined, false, 0, 0);
  entry.tag(tags);
  return entry;
}
