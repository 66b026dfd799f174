import { ignore } from '../../calls/awaitable';
import type { Activity } from '../connection/activity';
import { lull } from '../connection/gather';
import { hasCode } from '../errors';
import { Backlog } from './backlog';
import type { End, Stretch } from './backlog';
import { ByKey } from './by-key';
import { Watches } from './watches';
import type { Reach, Watch } from './watches';

/** Operations that start together: reads in a row, one write, or writes that were merged. */
class Turn {
  members = 0;
  timeout: Error | undefined;
  /** The writes that have been merged into it, until it starts. */
  merged: { parts: unknown[]; outcome: Promise<unknown> } | undefined;
  #end: End | undefined;
  #resolve: ((timeout?: Error) => void) | undefined;
  #places: [Backlog, Stretch][] | undefined;

  /**
   * @param previous the end of the key's turn before it
   * @param ahead the end of that, and of the resets that it must wait for
   * @param resets how many resets had been called before it
   */
  constructor(
    readonly kind: string,
    readonly previous: End | undefined,
    readonly ahead: End | undefined,
    readonly resets: number,
  ) {}

  get end(): End {
    return (this.#end ??= new Promise((resolve) => (this.#resolve = resolve)));
  }

  /** What a removal waits for. It beats a read, so it need not wait for one. */
  get writes(): End | undefined {
    return this.kind === 'read' ? this.previous : this.end;
  }

  /** Counts it in a backlog until it has finished. */
  enter(backlog: Backlog): void {
    (this.#places ??= []).push([backlog, backlog.add()]);
  }

  finish(): void {
    this.#resolve?.(this.timeout);
    this.#places?.forEach(([backlog, stretch]) => backlog.remove(stretch, this.timeout));
  }
}

function allOf(ends: readonly (End | undefined)[]): End | undefined {
  const pending = ends.filter((end) => end !== undefined);
  return pending.length > 1 ? Promise.all(pending).then((all) => all.find(Boolean)) : pending[0];
}

/**
 * Starts the operations on a key in the order in which they were called, awaited or not. A turn
 * lasts for requests to the store, never for the user's code. After a timeout, those who waited
 * fail with it, rather than each wait for one of their own.
 */
export class Ordering {
  readonly #latest = new ByKey<Turn>();
  /** Every turn on one key that is no read. */
  readonly #writes = new Backlog();
  /** The resets that concern every key, and those of them that hold up reads too. */
  readonly #resets = new Backlog();
  readonly #resetsBeforeReads = new Backlog();
  /** The resets of some keys. Each lists the store, so they can afford to ask about each key. */
  readonly #partialResets = new Map<Turn, (key: string) => boolean>();
  readonly #watches = new Watches();
  #resetCount = 0;

  /** @param activity counts each operation from its call, though it may wait long for its turn */
  constructor(readonly activity: Activity) {}

  get isResetting(): boolean {
    return !this.#resets.isEmpty || this.#partialResets.size > 0;
  }

  /** The end of the writes and resets that have been called so far, on one key or on all. */
  changes(key?: string): End | undefined {
    if (key !== undefined)
      return allOf([this.#latest.get(key)?.writes, ...this.#resetsOf(key, 'read')]);
    const partial = Array.from(this.#partialResets.keys(), (turn) => turn.end);
    return allOf([this.#writes.end(), this.#resets.end(), ...partial]);
  }

  read<R>(key: string, work: () => Promise<R>): Promise<R> {
    return this.#run(key, this.#openTurn(key, 'read') ?? this.#newTurn(key, 'read'), work);
  }

  write<R>(key: string, work: () => Promise<R>): Promise<R> {
    return this.#run(key, this.#newTurn(key, 'write'), work);
  }

  /** A write that shares a turn with those of its `kind` that are next to it. Each gets its answer. */
  async merge<P, R>(
    key: string,
    kind: string,
    part: P,
    work: (parts: P[]) => Promise<R[]>,
  ): Promise<R> {
    let merged = this.#openTurn(key, kind)?.merged;
    if (merged) this.#watches.noteWrite(key);
    else {
      const turn = this.#newTurn(key, kind);
      const parts: P[] = [];
      const outcome = this.#run(key, turn, () => ((turn.merged = undefined), work(parts)));
      merged = turn.merged = { parts, outcome };
    }
    const at = merged.parts.push(part) - 1;
    return ((await merged.outcome) as R[])[at]!;
  }

  /**
   * A write that calls the user's code. `waitFor` awaits that code, and gives up the turn meanwhile
   * unless it ends at once. It says whether it did: later operations may then have gone first.
   */
  modify<R>(
    key: string,
    work: (waitFor: (code: unknown) => Promise<boolean>) => Promise<R>,
  ): Promise<R> {
    let endTurn: (outcome?: Promise<unknown>) => void = ignore;
    const takeTurn = (): Promise<void> =>
      new Promise((resolve, reject) => {
        this.write(key, () => new Promise((end) => ((endTurn = end), resolve()))).catch(reject);
      });
    async function waitFor(code: unknown): Promise<boolean> {
      if (await Promise.race([Promise.allSettled([code]), lull().then(() => lull())])) return false;
      endTurn();
      await code;
      await takeTurn();
      return true;
    }
    const outcome = takeTurn().then(() => work(waitFor));
    return outcome.finally(() => endTurn(outcome));
  }

  remove<R>(key: string, work: () => Promise<R>): Promise<R> {
    this.#watches.noteRemoval(key);
    return this.#run(key, this.#newTurn(key, 'removal'), work);
  }

  /** A removal of many keys. Two of them need no order, so it does not wait for another. */
  reset<R>(reach: Reach, work: () => Promise<R>): Promise<R> {
    const { covers, allowsReads } = reach;
    this.#watches.noteReset(reach);
    const ahead = covers
      ? allOf(
          Array.from(this.#latest.entries(), ([key, turn]) =>
            covers(key) ? turn.writes : undefined,
          ),
        )
      : this.#writes.end();
    const turn = new Turn('removal', undefined, ahead, this.#resetCount++);
    if (covers) this.#partialResets.set(turn, covers);
    else turn.enter(this.#resets);
    if (!covers && !allowsReads) turn.enter(this.#resetsBeforeReads);
    return this.#run('', turn, work);
  }

  /** Runs `work` with a record of what is called on the key meanwhile. */
  watching<R>(key: string, work: (watch: Watch) => Promise<R>): Promise<R> {
    return this.#watches.during(key, work);
  }

  #resetsOf(key: string, kind: string): (End | undefined)[] {
    const ends = [(kind === 'read' ? this.#resetsBeforeReads : this.#resets).end()];
    for (const [turn, covers] of this.#partialResets) if (covers(key)) ends.push(turn.end);
    return ends;
  }

  /** The key's latest turn, if an operation of this kind may still join it. */
  #openTurn(key: string, kind: string): Turn | undefined {
    const latest = this.#latest.get(key);
    return latest?.kind === kind && latest.resets === this.#resetCount ? latest : undefined;
  }

  #newTurn(key: string, kind: string): Turn {
    const latest = this.#latest.get(key);
    const previous = kind === 'read' || kind === 'removal' ? latest?.writes : latest?.end;
    const ahead = this.isResetting ? allOf([previous, ...this.#resetsOf(key, kind)]) : previous;
    const turn = new Turn(kind, previous, ahead, this.#resetCount);
    this.#latest.set(key, turn);
    if (kind !== 'read') {
      this.#watches.noteWrite(key);
      turn.enter(this.#writes);
    }
    return turn;
  }

  async #run<R>(key: string, turn: Turn, work: () => Promise<R>): Promise<R> {
    turn.members++;
    this.activity.begin();
    try {
      // Always awaited, so that the calls of one tick can share the turn's request.
      const timeout = await turn.ahead;
      if (!timeout) return await work();
      // A removal is always tried, though its caller does not wait for it again.
      if (turn.kind === 'removal') work().catch(ignore);
      throw timeout;
    } catch (error) {
      if (hasCode(error, 'STORE_TIMEOUT')) turn.timeout = error;
      throw error;
    } finally {
      this.activity.end();
      if (--turn.members === 0) {
        if (!this.#latest.delete(key, turn)) this.#partialResets.delete(turn);
        turn.finish();
      }
    }
  }
}
