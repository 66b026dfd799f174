/** One cache's side of a budget. The cache holds it; the ledger must not. */
export interface Holder {
  /** Takes a ticket's entry out of its cache, which gives the ticket back. */
  evict(ticket: Ticket): void;
  /** Whether a ticket's entry has yet to expire. */
  isLive(ticket: Ticket): boolean;
}

/** What the ledger knows of one cache. Nothing in it leads to an entry or a function. */
export interface Account {
  readonly holder: WeakRef<Holder>;
  readonly tickets: Set<Ticket>;
}

/** Stands for one entry, in a ring from the least to the most recently used. */
export class Ticket {
  older: Ticket = this;
  newer: Ticket = this;
  readonly account: Account | undefined;
  readonly size: number;
  readonly permanent: boolean;

  constructor(account: Account | undefined, size: number, permanent: boolean) {
    this.account = account;
    this.size = size;
    this.permanent = permanent;
  }

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  /** Becomes the newest of the ring that starts and ends at `end`. */
  append(end: Ticket): void {
    this.unlink();
    this.older = end.older;
    this.newer = end;
    end.older.newer = this;
    end.older = this;
  }
}

/** The sizes and the order of use of the entries of many caches, none of which it keeps alive. */
export class Ledger {
  bytes: number = 0;
  #permanentBytes: number = 0;
  #count: number = 0;
  readonly #maxBytes: number;
  readonly #minBytes: number;
  readonly #evictable: Ticket = new Ticket(undefined, 0, false);
  readonly #permanent: Ticket = new Ticket(undefined, 0, true);
  readonly #finalizer: FinalizationRegistry<Account> = new FinalizationRegistry((account) =>
    this.#close(account),
  );

  constructor(maxBytes: number, minBytes: number) {
    this.#maxBytes = maxBytes;
    this.#minBytes = minBytes;
  }

  open(holder: Holder): Account {
    const account = { holder: new WeakRef(holder), tickets: new Set<Ticket>() };
    this.#finalizer.register(holder, account);
    return account;
  }

  /** Whether so many bytes fit beside the permanent entries, once the expired ones have gone. */
  fits(size: number): boolean {
    if (size > this.#maxBytes) return false;
    if (this.#permanentBytes + size <= this.#maxBytes) return true;
    const tickets: Ticket[] = [];
    for (let at = this.#permanent.newer; at.account; at = at.newer) tickets.push(at);
    for (const ticket of tickets) {
      if (!ticket.account!.holder.deref()?.isLive(ticket)) this.#evict(ticket);
    }
    return this.#permanentBytes + size <= this.#maxBytes;
  }

  issue(account: Account, size: number, permanent: boolean): Ticket {
    const ticket = new Ticket(account, size, permanent);
    account.tickets.add(ticket);
    ticket.append(permanent ? this.#permanent : this.#evictable);
    this.#book(ticket, 1);
    return ticket;
  }

  use(ticket: Ticket): void {
    if (!ticket.permanent) ticket.append(this.#evictable);
  }

  release(ticket: Ticket): void {
    if (!ticket.account!.tickets.delete(ticket)) return;
    ticket.unlink();
    this.#book(ticket, -1);
  }

  /** Past the limit, evicts the least recently used, but never `newest`. */
  trim(newest: Ticket | undefined): void {
    if (this.bytes <= this.#maxBytes) return;
    // Counted, since a listener may put back each entry that goes.
    for (let left = this.#count; left > 0 && this.bytes > this.#minBytes; left--) {
      const oldest = this.#evictable.newer;
      // A listener may have used other entries since `newest` was written.
      const victim = oldest === newest ? oldest.newer : oldest;
      if (victim === this.#evictable) return;
      this.#evict(victim);
    }
  }

  #evict(ticket: Ticket): void {
    const holder = ticket.account!.holder.deref();
    if (holder) holder.evict(ticket);
    else this.#close(ticket.account!);
  }

  #close(account: Account): void {
    for (const ticket of account.tickets) this.release(ticket);
  }

  #book({ size, permanent }: Ticket, sign: 1 | -1): void {
    this.#count += sign;
    // Fractional sizes would otherwise leave a rounding error behind for good.
    this.bytes = this.#count === 0 ? 0 : this.bytes + sign * size;
    if (permanent) this.#permanentBytes += sign * size;
  }
}
