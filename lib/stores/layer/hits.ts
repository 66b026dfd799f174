import { ignore } from '../../core/awaitable';
import { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Stored, Turn } from '../space';
import type { Flight } from './flight';
import type { Link } from './link';
import type { Spares } from './spares';

/** An entry from the store that may answer a call. */
export interface Candidate {
  readonly entry: Entry;
  readonly isAdmitted: boolean;
  /** Whether it is to be refreshed in the background. */
  readonly isDue: boolean;
}

interface Hits {
  /** Nothing for a value that will not do. */
  readonly judge: (flight: Flight, stored: Stored) => Candidate | undefined;
  /** Makes an accepted value the result of a run. */
  readonly serve: (flight: Flight, candidate: Candidate, turn: Turn & { state: 'hit' }) => Entry;
}

/** What a run does with a value that it finds in the store. */
export function hitsOf(link: Link, spares: Spares): Hits {
  const { cache, translation, local, timed } = link;
  /** For a refresh in the background: which write it is to replace. */
  const outdated = new WeakMap<Call, number | undefined>();

  /** Asks the other middleware what a stored value is worth, as they would judge one in memory. */
  function judge({ call, askedAt }: Flight, stored: Stored): Candidate | undefined {
    const entry = translation.entryOf(call, stored, askedAt);
    const isAdmitted = timed && translation.admit(entry);
    const isFresh = stored.ttlRemaining > 0 && passes(entry);
    if (call.cause === 'revalidate') {
      const seen = call.stale ? local?.writtenAt(call.stale) : outdated.get(call);
      const isNew = stored.ttlRemaining > 0 && stored.writtenAt !== seen;
      return isNew ? { entry, isAdmitted, isDue: false } : undefined;
    }
    const isServable = link.servesStale && stored.ttlRemaining + entry.staleWhileRevalidate > 0;
    return isFresh || isServable ? { entry, isAdmitted, isDue: !isFresh } : undefined;
  }

  function passes(entry: Entry): boolean {
    try {
      return cache.layer.isFresh(entry);
    } catch (error) {
      cache.warn(error, 'middleware', entry.key);
      return false;
    }
  }

  function serve(flight: Flight, candidate: Candidate, turn: Turn & { state: 'hit' }): Entry {
    const { call, label } = flight;
    const { entry, isAdmitted, isDue } = candidate;
    if (call.cause === 'miss' && !flight.isOver) link.noteHit(entry, label);
    if (local && !turn.isFallback) {
      call.admitted = isAdmitted;
      local.offer(entry, flight, turn.stored.writtenAt);
    }
    if (isDue) call.outcome!.then(() => revalidate(call, turn.stored), ignore).catch(ignore);
    return entry;
  }

  async function revalidate(served: Call, stored: Stored): Promise<void> {
    const args = spares.argsOf(served);
    if (!args || served.revoked || cache.pendingFor(served)) return;
    const call = new Call(served.callee, served.receiver, args, served.key, served.version);
    call.cause = 'revalidate';
    outdated.set(call, stored.writtenAt);
    try {
      await cache.start(call);
    } catch (error) {
      cache.tell(error, 'refresh', call.key);
    }
  }

  return { judge, serve };
}
