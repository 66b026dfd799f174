import { MemoizeError } from '../errors';

/** Ends a turn before its work is over, so that the next may begin. */
export type Leave = () => void;

interface Group {
  readonly members: unknown[];
  readonly outcome: Promise<unknown>;
}

const isTimeout = (error: unknown): boolean =>
  error instanceof MemoizeError && error.code === 'STORE_TIMEOUT';

/**
 * Makes this cache's changes to one key take turns. The store's compare-and-swap keeps them right
 * without this, but all except one of those that read the same value would have to start again.
 */
export class Lines {
  /** The end of each line's last turn. It gives the timeout that ended it, if one did. */
  readonly #last = new Map<string, Promise<Error | undefined>>();
  /** The groups that are last in their line, and have not begun. */
  readonly #gathering = new Map<string, Group>();

  /** After a timeout, those who waited fail with it, untried, rather than each wait for another. */
  async take<R>(id: string, work: (leave: Leave) => Promise<R>): Promise<R> {
    const ahead = this.#last.get(id);
    let end!: (timeout?: Error) => void;
    const ended = new Promise<Error | undefined>((resolve) => (end = resolve));
    this.#last.set(id, ended);
    this.#gathering.delete(id);
    try {
      const timeout = await ahead;
      if (this.#last.get(id) === ended) this.#gathering.delete(id);
      if (timeout) throw timeout;
      return await work(() => end());
    } catch (error) {
      if (isTimeout(error)) end(error as Error);
      throw error;
    } finally {
      end();
      if (this.#last.get(id) === ended) this.#last.delete(id);
    }
  }

  /** Shares one turn with the members that come before it begins. `work` answers each, in order. */
  async share<M, R>(id: string, member: M, work: (members: M[]) => Promise<R[]>): Promise<R> {
    let group = this.#gathering.get(id);
    if (!group) {
      const members: M[] = [];
      group = { members, outcome: this.take(id, () => work(members)) };
      this.#gathering.set(id, group);
    }
    const at = group.members.push(member) - 1;
    return ((await group.outcome) as R[])[at]!;
  }
}
