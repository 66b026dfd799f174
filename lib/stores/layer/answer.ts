import { ignore } from '../../core/awaitable';
import type { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Layer } from '../../core/layer';
import type { Flight } from './flight';
import type { Link } from './link';
import type { Spares } from './spares';

/**
 * Decides whether a call may share a pending run. The core knows this process's resets, but another
 * process may have reset the key since the run began, and a call that starts after that reset must
 * not get the run's result. So a call shares only what the store has vouched for since it came.
 */
export function answerStep(link: Link, next: Layer, spares: Spares): Layer['answer'] {
  const { cache, translation, flights } = link;
  const { tags, use } = link.request.options;
  const mayAddTags = typeof tags === 'function' || !!use?.length;

  function flightOf(call: Call): Flight | undefined {
    const pending = cache.pendingFor(call);
    const label = pending && translation.tryLabel(call);
    const flight = label && flights.get(label.key);
    return flight?.call === pending ? flight : undefined;
  }

  function answer(call: Call, cameAt?: number): unknown {
    const flight = flightOf(call);
    if (flight) return join(call, flight, cameAt ?? link.moment());
    const result = next.answer(call);
    const own = link.servesStale ? flightOf(call) : undefined;
    return own ? (result as Promise<unknown>).catch((error) => rescue(call, own, error)) : result;
  }

  async function join(call: Call, flight: Flight, cameAt: number): Promise<unknown> {
    spares.keep(call);
    const { cause } = flight.call;
    if (cause === 'refresh' || cause === 'revalidate') {
      const old = await link.look(call, flight.label);
      if (old && cache.now() < old.expiresAt + old.staleWhileRevalidate) {
        link.noteHit(old, flight.label);
        return cache.resultOf(old);
      }
    }

    let verdict = flight.asOf > cameAt ? undefined : await check(flight);
    if (verdict === 'lost' && flight.phase === 'computing' && !flight.isOver) {
      cache.revoke(flight.call);
      return answer(call, cameAt);
    }
    let entry: Entry;
    try {
      entry = await flight.call.outcome!;
    } catch (error) {
      cache.announce('hit', call);
      return rescue(call, flight, error);
    }
    // With the store down nobody can vouch, and sharing a run matters most.
    if (flight.isCutOff && flight.asOf > 0) verdict ??= 'held';
    if (verdict !== 'held' && flight.asOf < cameAt && !cache.entries.holds(entry)) {
      return answer(call, cameAt);
    }
    entry.hits++;
    cache.announce('hit', entry);
    return cache.resultOf(entry);
  }

  /** Whether a computation that is under way still holds its lease. */
  function check({ phase, lease, call }: Flight): Promise<string> | undefined {
    if (phase !== 'computing' || !lease) return undefined;
    // If the store does not answer, the commit will say so.
    return lease.check(mayAddTags || call.given?.tags !== undefined).catch(() => 'held');
  }

  /** `staleIfError`. The store is asked again, since a reset during the run takes the old value. */
  async function rescue(call: Call, flight: Flight, error: unknown): Promise<unknown> {
    if (!link.servesStale || flight.isCutOff || flight.thrown) throw error;
    const old = await link.look(call, flight.label).catch(ignore);
    if (!old || cache.now() >= old.expiresAt + old.staleIfError) throw error;
    if (call === flight.call) cache.tell(error, 'refresh', call.key);
    return cache.resultOf(old);
  }

  return (call) => answer(call);
}
