import { ignore } from '../core/awaitable';
import { headStartOf } from '../middleware/stampede';
import type { StampedeSettings } from '../middleware/stampede';
import { batched } from '../stores/batched';
import { commit, FALLBACK_TTL, pause } from '../stores/commit';
import { isFresh } from '../stores/space';
import type { Claim, Draft, Stored, Turn } from '../stores/space';
import { computeAll } from './computation';
import type { Compute, Computed } from './computation';
import type { Flight } from './flights';
import { dataOf } from './keys';
import type { Operation } from './operation';
import { stampedeOf } from './options';

type Leased = Extract<Turn, { state: 'leased' }>;

/**
 * One call of `fetch` or `fetchMany`. Each key goes its own way, so none waits for a busy one while
 * it holds a lease. The keys that reach a step in the same tick take it as one batch.
 */
export class Fetcher {
  readonly #operation: Operation;
  readonly #stampede: StampedeSettings | undefined;
  readonly #compute: (key: string) => Promise<Computed>;

  constructor(operation: Operation, compute: Compute) {
    this.#operation = operation;
    this.#stampede = stampedeOf(operation.options.stampede ?? operation.context.defaults.stampede);
    this.#compute = batched((keys) => computeAll(operation, compute, keys));
  }

  get(key: string): Promise<unknown> {
    const operation = this.#operation;
    if (operation.options.force) return this.#fly(key, { asOf: 0 });
    return operation.context.flights.share(
      // A call that allows no stale value must not be given one that another call allows.
      operation.idOf(key) + JSON.stringify(this.#stampede ?? null),
      (flight) => this.#fly(key, flight),
      (held) => operation.announce('hit', key, held),
    );
  }

  async #fly(key: string, flight: Flight): Promise<unknown> {
    const operation = this.#operation;
    const { flights, monitor } = operation.context;
    let turn = await this.#claim([key, flight]);
    for (let round = 0; turn.state === 'busy'; round++) {
      await this.#pause(round);
      turn = await this.#claim([key, flight]);
    }
    if (turn.state === 'hit') {
      operation.announce('hit', key, turn.stored);
      if (!turn.isFallback && this.#isDue(turn.stored)) void this.#refresh(turn.stored);
      return turn.stored.value;
    }

    const leased = turn.state === 'leased' ? turn : undefined;
    const { revision } = monitor;
    // With the store down, this cache's own changes are all that can be known of.
    const guess = (): 'held' | 'lost' => (monitor.revision === revision ? 'held' : 'lost');
    flight.asOf = flights.moment();
    flight.check = () =>
      (leased && !leased.isFallback ? leased.lease.check(true) : this.#probe(key)).catch(guess);
    if (!operation.options.force) operation.announce('miss', key);
    try {
      return await this.#fill(key, leased);
    } catch (error) {
      const mayServeOld = leased?.stored && this.#stampede && !operation.options.force;
      // The store is asked again, since a reset during the run takes the old value with it.
      const old = mayServeOld ? await this.#readStale(key) : undefined;
      if (!old) throw error;
      monitor.tell(error, 'refresh', [dataOf(key)]);
      return old.value;
    }
  }

  /** Computes a value, and stores it if there is a lease. That is over before any caller goes on. */
  async #fill(key: string, turn: Leased | undefined): Promise<unknown> {
    const { context } = this.#operation;
    context.computing++;
    try {
      const { value, draft } = await this.#compute(key).catch(async (error: unknown) => {
        await turn?.lease.release();
        throw error;
      });
      if (turn) await this.#keep(key, turn, draft);
      return value;
    } finally {
      context.computing--;
    }
  }

  async #keep(key: string, { lease, stored }: Leased, draft: Draft | undefined): Promise<void> {
    const operation = this.#operation;
    const { context, report } = operation;
    if (!draft) {
      // A newer result outdates the old one, even where it is not kept itself.
      const outdates = stored && (await lease.check(false).catch(report)) === 'held';
      if (outdates) await this.#remove(key).catch(report);
      return lease.release();
    }
    const { staleWhileRevalidate = 0, staleIfError = 0 } = this.#stampede ?? {};
    const grace = Math.max(staleWhileRevalidate, staleIfError);
    const outcome = await commit(lease, { ...draft, grace }, context.backend.settings, report);
    if (outcome === 'stored') operation.announce('store', key, draft);
    if (outcome === 'unfit' && stored) await this.#remove(key).catch(report);
  }

  #isDue({ ttlRemaining, computeTime = 0 }: Stored): boolean {
    return !!this.#stampede && ttlRemaining <= headStartOf(computeTime, this.#stampede.beta);
  }

  /** Replaces a value in the background, unless someone else does or has. It never rejects. */
  async #refresh(seen: Stored): Promise<void> {
    const { refreshing, monitor } = this.#operation.context;
    const id = this.#operation.idOf(seen.key);
    if (refreshing.has(id)) return;
    refreshing.add(id);
    try {
      const turn = await this.#claimOutdated(seen);
      if (turn.state === 'leased') await this.#fill(seen.key, turn);
    } catch (error) {
      monitor.tell(error, 'refresh', [dataOf(seen.key)]);
    } finally {
      refreshing.delete(id);
    }
  }

  #claimAll(keys: string[], claim: Partial<Claim>): Promise<Turn[]> {
    const { space, report, version, options } = this.#operation;
    const timed = this.#stampede !== undefined;
    return space.claim(keys, { report, version, tags: options.tags, timed, ...claim });
  }

  readonly #claim = batched((requests: [key: string, flight: Flight][]) => {
    const { context, options } = this.#operation;
    const window = this.#stampede?.staleWhileRevalidate ?? 0;
    for (const [, flight] of requests) flight.asOf = context.flights.moment();
    return this.#claimAll(
      requests.map(([key]) => key),
      {
        force: options.force,
        fallbackTtl: FALLBACK_TTL,
        accept: ({ ttlRemaining }) => ttlRemaining + window > 0,
      },
    );
  });

  readonly #claimOutdated = batched((seen: Stored[]) => {
    const writtenAt = new Map(seen.map((stored) => [stored.key, stored.writtenAt]));
    return this.#claimAll([...writtenAt.keys()], {
      accept: (stored) => isFresh(stored) && stored.writtenAt !== writtenAt.get(stored.key),
    });
  });

  /** The store cannot vouch for what began while it was down, so its return ends the sharing. */
  readonly #probe = batched(async (keys: string[]) => {
    await this.#operation.space.inspect([...new Set(keys)], ignore);
    return keys.map(() => 'lost' as const);
  });

  readonly #pause = batched(async (rounds: number[]) => {
    await pause(this.#operation.context.backend.settings, rounds[0]!);
    return rounds;
  });

  readonly #readStale = batched((keys: string[]) => {
    const { space, report, version } = this.#operation;
    const accept = (stored: Stored): boolean =>
      stored.version === version && stored.ttlRemaining + this.#stampede!.staleIfError > 0;
    return space.read(keys, { report, accept, timed: true });
  });

  readonly #remove = batched((keys: string[]) => this.#operation.space.remove(keys));
}
