/** memcached tells its time in whole seconds, and may itself be up to two behind or one ahead. */
const MAX_LAG = 2_000;
const MAX_LEAD = 1_000;

const RECHECK_AFTER = 600_000;
const STEP = 500;

/**
 * A server's time, to the millisecond. memcached expires items only to the second, and does not say
 * how long one has left, so each item carries its deadline by this clock.
 *
 * Where the local clock agrees with the server's, as far as whole seconds can tell, it supplies the
 * milliseconds. Where it does not, only its pace is used.
 */
export class ServerClock {
  readonly #measuredAt = performance.now();
  readonly #localAtMeasure = Date.now();
  readonly #serverAtMeasure: number;

  /** `seconds` is the server's answer to a request that took `roundTrip` milliseconds. */
  constructor(seconds: number, roundTrip: number) {
    const earliest = seconds * 1_000 - MAX_LEAD;
    const latest = seconds * 1_000 + MAX_LAG + roundTrip;
    const local = this.#localAtMeasure;
    this.#serverAtMeasure = local < earliest || local > latest ? (earliest + latest) / 2 : local;
  }

  now(): number {
    return Math.floor(this.#serverAtMeasure + performance.now() - this.#measuredAt);
  }

  /** Whether to ask the server again: clocks drift, are set, and stand still in a suspended machine. */
  get isDoubtful(): boolean {
    const elapsed = performance.now() - this.#measuredAt;
    return elapsed > RECHECK_AFTER || Math.abs(Date.now() - this.#localAtMeasure - elapsed) > STEP;
  }
}
