import { ignore } from '../../calls/awaitable';
import type { Awaitable } from '../../calls/awaitable';
import { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Key } from '../../table/key';
import { MemoizeError, messageOf } from '../../errors';
import type { Barrier } from '../connection/gather';
import { Faults } from '../read-through/faults';
import { getOrCompute } from '../read-through/get-or-compute';
import type { Candidate, CommitOutcome } from '../read-through/loader';
import { moment } from '../read-through/run';
import type { Run } from '../read-through/run';
import type { Draft, Stored } from '../space/types';
import { later } from '../timers';
import type { Pending, StoredFunction } from './function';
import type { Label } from './translation';

/** For a refresh in the background: when the value that it is to replace was written. */
const OUTDATED = /* @__PURE__ */ new WeakMap<Call, number | undefined>();

/** Gets the entry of a run: from the store, from whoever is computing it, or under a lease. */
export function obtain(fn: StoredFunction, call: Call): Awaitable<Entry> {
  let label: Label;
  try {
    label = fn.translation.labelOf(call);
  } catch (cause) {
    fn.cache.revoke(call);
    const message = `A store cannot key what is compared by identity, so this call is not cached. ${messageOf(cause)}`;
    fn.cache.report(new MemoizeError('UNKEYABLE', message, { cause }), 'key', call.key);
    return fn.next.obtain(call);
  }
  fn.argumentCopies.keep(call);
  return new CallLoader(fn, call, label).start();
}

/** A memoized call, as the read-through sees it. */
class CallLoader implements Pending {
  readonly key: string;
  readonly version: string | undefined;
  readonly cause: Call['cause'];
  readonly tags: readonly string[] | undefined;
  readonly timed: boolean;
  readonly fallbackTtl: number | undefined;
  spoiled: Pending['spoiled'] = 'all';
  askedAt = 0;
  askedAsOf = 0;
  isShareable = true;
  readonly #faults: Faults<Key>;
  #run!: Run<Entry, Pending>;
  #given: Promise<Entry> | undefined;
  #isAdmitted = false;

  constructor(
    readonly fn: StoredFunction,
    readonly call: Call,
    readonly label: Label,
  ) {
    ({ key: this.key, version: this.version } = label);
    this.cause = call.cause;
    this.tags = fn.tags;
    this.timed = fn.servesStale || fn.followsResets;
    this.fallbackTtl = fn.request.localTtl;
    this.#faults = new Faults(fn.cache);
  }

  /** A key has one run at a time, whatever its cause: the core revokes the older. */
  get id(): string {
    return this.key;
  }

  get revalidationId(): string {
    return this.key;
  }

  get mayAddTags(): boolean {
    const { tags, use } = this.fn.request.options;
    return typeof tags === 'function' || !!use?.length || this.call.given?.tags !== undefined;
  }

  get outdated(): number | undefined {
    const { stale } = this.call;
    return stale ? this.fn.local.writtenAt(stale) : OUTDATED.get(this.call);
  }

  get barrier(): Barrier | undefined {
    return this.fn.cache.traits.batches ? this.fn.barrier : undefined;
  }

  get hasThrown(): boolean {
    return this.#faults.thrown !== undefined;
  }

  readonly report = (error: unknown): void => this.#faults.report(error, 'store', this.call.key);

  start(): Promise<Entry> {
    const { fn, call, key } = this;
    // A value for `warm` is taken now, before its owner can change it.
    this.#given = call.given && Promise.resolve(fn.next.obtain(call));
    this.#given?.catch(ignore);
    // The core has revoked any older run, whose lease must not hold this one up.
    const older = fn.inFlight.latest(key);
    if (older?.lease) fn.through.ordering.write(key, async () => older.release()).catch(ignore);
    const run = (this.#run = fn.inFlight.add(this));
    const result = this.#faults.outcomeOf(getOrCompute(run));
    const end = (): void => {
      this.#faults.isOver = true;
      fn.inFlight.end(run);
    };
    // The core sets `outcome` once this has returned. A `timeout` or an abort may settle it early.
    void Promise.resolve().then(() => void (call.outcome ?? result).then(end, end));
    return result;
  }

  isOvertaken(): boolean {
    return this.call.revoked;
  }

  isAbandoned(error: unknown): boolean {
    return this.call.revoked && (error as Error | undefined)?.name === 'AbortError';
  }

  onLost(): void {
    this.fn.cache.revoke(this.call);
  }

  isCancelled(): boolean {
    return this.call.revoked || this.#faults.isOver;
  }

  /** Notes that a request begins whose answer may become a local copy. */
  beforeRead(): Promise<void> | undefined {
    const { cache, local, through, followsResets } = this.fn;
    const subscribing = followsResets ? local.subscribe() : undefined;
    this.askedAt = cache.now();
    this.askedAsOf = moment();
    // This handle's own `resetTag` is not broadcast to it, and may land after the read.
    const spoiledByOwn = through.ordering.isResetting ? 'tags' : 'nothing';
    this.spoiled = local.broadcast.isLive ? spoiledByOwn : 'all';
    return subscribing;
  }

  examine(stored: Stored, isAside: boolean): Promise<void> | undefined {
    const { fn } = this;
    if (!fn.isExamined) return undefined;
    return fn.examine(this.call, stored, isAside ? fn.cache.now() : this.askedAt);
  }

  /** Asks the other middleware what a stored value is worth, as they would judge one in memory. */
  restore(stored: Stored, isAside: boolean): Candidate<Entry> | undefined {
    const { fn } = this;
    const entry = fn.restore(this.call, stored, isAside ? fn.cache.now() : this.askedAt);
    if (!entry) return undefined;
    const isAdmitted = (isAside || this.timed) && fn.translation.admit(entry);
    if (!isAside) this.#isAdmitted = isAdmitted;
    const isFresh =
      stored.ttlRemaining > 0 &&
      fn.translation.ask('middleware', entry, () => fn.cache.layer.isFresh(entry));
    return { result: entry, isFresh: !!isFresh, windows: fn.servesStale ? entry : undefined };
  }

  onHit(entry: Entry, stored: Stored, isFallback: boolean): void {
    const { fn, call } = this;
    if (call.cause === 'miss' && !this.#faults.isOver) fn.noteHit(entry, this.label);
    if (!isFallback && fn.local.offer(entry, this, stored.writtenAt))
      call.admitted = this.#isAdmitted;
  }

  revalidate(outdated: number | undefined): Promise<unknown> | undefined {
    const { fn, call: served } = this;
    const args = served.revoked ? undefined : fn.argumentCopies.argsOf(served);
    if (!args) return undefined;
    const call = new Call(served.callee, served.receiver, args, served.key, served.version);
    call.cause = 'revalidate';
    OUTDATED.set(call, outdated);
    return new Promise((resolve) => resolve(fn.cache.start(call)));
  }

  onRefreshError(error: unknown): void {
    this.fn.cache.tell(error, 'refresh', this.call.key);
  }

  compute(): Awaitable<Entry> {
    const { fn, call } = this;
    if (this.#faults.isOver) throw new MemoizeError('TIMEOUT', 'The call ended while it waited.');
    if (this.#given) return this.#given;
    // The caller has had time to change the arguments, and the result must belong to the key.
    const args = fn.argumentCopies.argsOf(call);
    if (args) call.args = args;
    else {
      this.isShareable = false;
      fn.cache.revoke(call);
      void this.#run.release();
    }
    return fn.next.obtain(call);
  }

  draftOf(entry: Entry): Draft | undefined {
    const { cache, translation, commits } = this.fn;
    const draft = cache.keeps(this.call, entry) ? translation.draftOf(entry) : undefined;
    if (draft) commits.set(entry, this.key);
    void this.beforeRead();
    return draft;
  }

  afterCommit(outcome: CommitOutcome, entry: Entry, draft: Draft, isFallback: boolean): void {
    const { cache, local, commits, backend } = this.fn;
    const { leaseTtl, waitInterval } = backend.settings;
    if (outcome === 'failed') later(Math.max(leaseTtl, waitInterval), () => commits.delete(entry));
    else commits.delete(entry);
    if (outcome !== 'stored') return;
    // A local copy fires the event itself.
    const isCopied =
      !isFallback &&
      local.spoilageOf(this) === 'nothing' &&
      local.offer(entry, this, draft.writtenAt);
    if (!isCopied) cache.announce('store', entry);
  }
}
