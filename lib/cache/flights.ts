import type { Lease } from '../stores/space';

/** One fetch of one key, which later fetches in this process may share. */
export interface Flight {
  /** Its result is current as of this moment, so it suits every call that came earlier. */
  asOf: number;
  /** Set once it computes: whether a reset has beaten it so far. */
  check?: () => ReturnType<Lease['check']>;
}

interface Listed {
  readonly flight: Flight;
  readonly outcome: Promise<unknown>;
}

/**
 * The fetches under way. Any process may have removed a key since its flight began, and a call that
 * starts after that must not get the flight's result. So a call shares only what was read or begun
 * after it came, or what the store has vouched for since.
 */
export class Flights {
  readonly #listed = new Map<string, Listed>();
  #moment = 0;

  /** A number that is greater each time. It orders events in this process, as no clock can. */
  moment(): number {
    return ++this.#moment;
  }

  /**
   * The outcome of a flight that suits a call that comes now, or else of a new one.
   * @param onShared is told of a shared outcome, with its value unless it is an error
   */
  async share(
    id: string,
    fly: (flight: Flight) => Promise<unknown>,
    onShared: (held?: { value: unknown }) => void,
  ): Promise<unknown> {
    const cameAt = this.moment();
    for (let listed; (listed = this.#listed.get(id));) {
      const { flight, outcome } = listed;
      const verdict = flight.check && flight.asOf < cameAt ? await flight.check() : undefined;
      if (verdict === 'lost') {
        this.#unlist(id, flight);
        continue;
      }
      const [settled] = await Promise.allSettled([outcome]);
      if (verdict !== 'held' && flight.asOf < cameAt) continue;
      onShared(settled.status === 'fulfilled' ? settled : undefined);
      return outcome;
    }
    const flight: Flight = { asOf: 0 };
    const outcome = fly(flight).finally(() => this.#unlist(id, flight));
    this.#listed.set(id, { flight, outcome });
    return outcome;
  }

  #unlist(id: string, flight: Flight): void {
    if (this.#listed.get(id)?.flight === flight) this.#listed.delete(id);
  }
}
