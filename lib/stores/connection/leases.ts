import type { Change } from '../driver';
import { later } from '../timers';
import type { Timer } from '../timers';
import { MAX_KEYS } from './queue';

/** The markers that leases depend on. */
interface Markers {
  /** Makes the markers at these addresses outlive `lifetime`. */
  secure(addresses: readonly string[], lifetime: number): Promise<unknown>;
}

/** A lease, as the server that it lies on knows it. */
export interface Holding {
  readonly markers: Markers;
  readonly addresses: readonly string[];
  /** The change that makes it last for another `leaseTtl` from now. */
  renewal(): Change;
  /** The change that gives it up now. */
  parting(): Change;
}

/** Sends a renewal, which is made only when it leaves the queue, and says whether it applied. */
type Renew = (make: () => Change | undefined) => Promise<boolean>;

/** A lease may join a cohort for this share of a period, and is then first renewed that much early. */
const JOINING = 1 / 16;

/** For each so many leases that a process holds, their slots last one more `leaseTtl`. */
const LEASES_PER_SLACK = 10_000;

/** Leases that were taken at about one time. They share a timer, and are renewed in one request. */
class Cohort {
  readonly members = new Set<Holding>();
  readonly foundedAt = performance.now();
  #timer: Timer;
  #isKeepingMarkers = false;
  readonly period: number;

  constructor(readonly leases: Leases) {
    this.period = leases.leaseTtl / 3;
    this.#timer = later(this.period, () => void this.#renewAll());
  }

  get hasRoom(): boolean {
    const { size } = this.members;
    const age = performance.now() - this.foundedAt;
    return size > 0 && size < MAX_KEYS && age >= 0 && age < this.period * JOINING;
  }

  remove(holding: Holding): void {
    if (this.members.delete(holding) && this.members.size === 0) clearTimeout(this.#timer);
  }

  /**
   * The next round begins only when this one has ended, so renewals cannot pile up. A failure needs
   * no report: the next round tries again, and the commit tells.
   */
  async #renewAll(): Promise<void> {
    const { members, period } = this;
    const startedAt = performance.now();
    if (!this.#isKeepingMarkers) void this.#keepMarkers();
    await Promise.allSettled(
      Array.from(members, async (holding) => {
        const isHeld = await this.leases.renew(() =>
          members.has(holding) ? holding.renewal() : undefined,
        );
        // A stamp never comes back, so a lease that is lost is lost for good.
        if (!isHeld) this.remove(holding);
      }),
    );
    const left = Math.max(0, period - (performance.now() - startedAt));
    if (members.size > 0) this.#timer = later(left, () => void this.#renewAll());
  }

  async #keepMarkers(): Promise<void> {
    const needs = new Map<Markers, Set<string>>();
    for (const { markers, addresses } of this.members) {
      const needed = needs.get(markers) ?? new Set();
      needs.set(markers, needed);
      for (const address of addresses) needed.add(address);
    }
    const { leaseTtl, slack } = this.leases;
    this.#isKeepingMarkers = true;
    await Promise.allSettled(
      Array.from(needs, ([markers, needed]) => markers.secure([...needed], leaseTtl + slack)),
    );
    this.#isKeepingMarkers = false;
  }
}

/** The leases that this process may hold on one server, each from before its first write. */
export class Leases {
  /** Each with its cohort, while it is being renewed. */
  readonly #held = new Map<Holding, Cohort | undefined>();
  #newest: Cohort | undefined;

  constructor(
    readonly leaseTtl: number,
    readonly renew: Renew,
  ) {}

  /**
   * How long a slot outlasts its lease. A process with very many leases may be too busy to get round
   * them in time. Others may then take a lease, but while nobody has, its stamp can still commit.
   */
  get slack(): number {
    return Math.floor(this.#held.size / LEASES_PER_SLACK) * this.leaseTtl;
  }

  add(holding: Holding): void {
    this.#held.set(holding, undefined);
  }

  startRenewing(holding: Holding): void {
    if (!this.#held.has(holding)) return;
    if (!this.#newest?.hasRoom) this.#newest = new Cohort(this);
    this.#newest.members.add(holding);
    this.#held.set(holding, this.#newest);
  }

  stopRenewing(holding: Holding): void {
    this.#held.get(holding)?.remove(holding);
  }

  delete(holding: Holding): void {
    this.stopRenewing(holding);
    this.#held.delete(holding);
  }

  /** Forgets every lease, and gives them. */
  takeAll(): Holding[] {
    const all = [...this.#held.keys()];
    for (const holding of all) this.delete(holding);
    return all;
  }
}
