import type { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import { answer as answerThrough } from '../read-through/answer';
import type { Caller } from '../read-through/answer';
import type { Run } from '../read-through/run';
import type { Pending, StoredFunction } from './function';

type PendingRun = Run<Entry, Pending>;

/** The core knows only this process's resets, so it is not left to share a run by itself. */
export const answer = (fn: StoredFunction, call: Call): unknown =>
  answerThrough(new MemoizedCaller(fn, call));

/** A memoized call that may wait for the run of another. */
class MemoizedCaller implements Caller<Entry, Pending> {
  constructor(
    readonly fn: StoredFunction,
    readonly call: Call,
  ) {}

  get servesStale(): boolean {
    return this.fn.servesStale;
  }

  get hasLeft(): boolean {
    return this.call.hasLeft;
  }

  /** That includes a `refresh` or `warm` which a reset may yet beat: another run would revoke it. */
  findRun(): PendingRun | undefined {
    const { cache, translation, inFlight } = this.fn;
    const joinable = cache.pendingFor(this.call);
    const label = (joinable ?? inFlight.hasReplacements) && translation.tryLabel(this.call);
    const run = label ? inFlight.joinable(label.key) : undefined;
    if (!label || !run || run.loader.version !== label.version) return undefined;
    return run.loader.call === joinable || run.isReplacement ? run : undefined;
  }

  start(): unknown {
    return this.fn.next.answer(this.call);
  }

  onJoin({ loader }: PendingRun): boolean {
    const { fn, call } = this;
    const isUnvetoed = fn.cache.pendingFor(call) === loader.call;
    fn.cache.noteJoin(call, loader.call);
    fn.argumentCopies.keep(call);
    return isUnvetoed;
  }

  outcomeOf({ loader }: PendingRun, isSure: boolean): Promise<Entry> {
    if (isSure) this.call.onJoin?.(loader.call);
    return this.call.waitFor(loader.call.outcome!);
  }

  holds(entry: Entry): boolean {
    return this.fn.cache.entries.holds(entry);
  }

  onShared(entry?: Entry): void {
    if (entry) entry.hits++;
    this.fn.cache.announce('hit', entry ?? this.call);
  }

  onOld(entry: Entry, { loader }: PendingRun): void {
    this.fn.noteHit(entry, loader.label);
  }

  deliver(entry: Entry): unknown {
    return this.fn.cache.resultOf(entry);
  }
}
