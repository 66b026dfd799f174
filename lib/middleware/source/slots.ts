interface Waiter {
  readonly wake: () => void;
  next: Waiter | undefined;
}

/** Lets so much work be under way at once. The rest takes its turn. */
export class Slots {
  #free: number;
  #first: Waiter | undefined;
  #last: Waiter | undefined;

  constructor(count: number) {
    this.#free = count;
  }

  /** The work runs in its caller's async context, and at once if a slot is free. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((wake) => this.#enqueue({ wake, next: undefined }));
    try {
      return await work();
    } finally {
      this.#handOn();
    }
  }

  #enqueue(waiter: Waiter): void {
    if (this.#first) this.#last!.next = waiter;
    else this.#first = waiter;
    this.#last = waiter;
  }

  #handOn(): void {
    const waiter = this.#first;
    if (!waiter) return void this.#free++;
    this.#first = waiter.next;
    if (!this.#first) this.#last = undefined;
    waiter.wake();
  }
}
