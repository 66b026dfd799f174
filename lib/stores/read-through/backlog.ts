/** The end of some operations. It gives the timeout that ended them, if one did. */
export type End = Promise<Error | undefined>;

/** Operations that were added with nobody asking for the end in between. */
export interface Stretch {
  open: number;
  next?: Stretch;
  end?: End;
  finish?: () => void;
}

/**
 * Operations that are under way. To wait for all that have been added so far takes one promise,
 * however many they are, so any number of callers can wait for each other in linear time.
 */
export class Backlog {
  #oldest: Stretch | undefined;
  #newest: Stretch | undefined;
  #timeout: { error: Error } | undefined;

  get isEmpty(): boolean {
    return this.#oldest === undefined;
  }

  /** The end of the operations that have been added so far. Nothing if they have all ended. */
  end(): End | undefined {
    const stretch = this.#newest;
    if (!stretch) return undefined;
    const before = this.#timeout;
    return (stretch.end ??= new Promise((resolve) => {
      stretch.finish = () => resolve(this.#timeout === before ? undefined : this.#timeout!.error);
    }));
  }

  /** Gives what `remove` takes once the operation has ended. */
  add(): Stretch {
    let stretch = this.#newest;
    if (!stretch) stretch = this.#oldest = { open: 0 };
    else if (stretch.end) stretch = stretch.next = { open: 0 };
    stretch.open++;
    return (this.#newest = stretch);
  }

  remove(stretch: Stretch, timeout?: Error): void {
    stretch.open--;
    if (timeout) this.#timeout = { error: timeout };
    for (; this.#oldest?.open === 0; this.#oldest = this.#oldest.next) this.#oldest.finish?.();
    if (!this.#oldest) this.#newest = undefined;
  }
}
