import { ignore } from '../../core/awaitable';
import type { Awaitable } from '../../core/awaitable';
import { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Layer } from '../../core/layer';
import { MemoizeError, messageOf } from '../../errors';
import { commit, FALLBACK_TTL, pause } from '../commit';
import type { Stored, Turn } from '../space';
import { Flight } from './flight';
import type { Link } from './link';
import type { Spares } from './spares';
import type { Label } from './translation';

/** An entry from the store that may answer a call. */
interface Candidate {
  readonly entry: Entry;
  readonly isAdmitted: boolean;
  /** Whether it is to be refreshed in the background. */
  readonly isDue: boolean;
}

/** Gets the entry of a run: from the store, from whoever is computing it, or under a lease. */
export function obtainStep(link: Link, next: Layer, spares: Spares): Layer['obtain'] {
  const { cache, space, translation, local, flights, request, backend } = link;
  const timed = local !== undefined || link.servesStale;
  const fallbackTtl = request.localTtl ?? FALLBACK_TTL;
  /** For a refresh in the background: which write it is to replace. */
  const outdated = new WeakMap<Call, number | undefined>();

  function obtain(call: Call): Awaitable<Entry> {
    let label: Label;
    try {
      label = translation.labelOf(call);
    } catch (cause) {
      cache.revoke(call);
      const message = `A store cannot key what is compared by identity, so this call is not cached. ${messageOf(cause)}`;
      cache.report(new MemoizeError('UNKEYABLE', message, { cause }), 'key', call.key);
      return next.obtain(call);
    }
    spares.keep(call);
    // A value for `warm` is taken now, before its owner can change it.
    const given = call.given && Promise.resolve(next.obtain(call));
    given?.catch(ignore);
    const older = flights.get(label.key);
    const flight = new Flight(cache, call, label);
    flights.set(label.key, flight);
    return fly(flight, older, given);
  }

  async function fly(flight: Flight, older?: Flight, given?: Promise<Entry>): Promise<Entry> {
    const { call, label } = flight;
    // The core has revoked any older run, whose lease must not hold this one up. Even without
    // one, this wait lets the calls of one tick share one read.
    await (flight.request = older?.standDown());
    const end = (): void => {
      flight.isOver = true;
      if (flights.get(label.key) === flight) flights.delete(label.key);
      void flight.release();
    };
    void call.outcome!.then(end, end);
    const delay = link.resetsOf(label.key);
    if (delay) await delay;
    const subscribing = local && backend.broadcast.start();
    if (subscribing) await subscribing;

    const entry = await readOrCompute(flight, given);
    if (flight.thrown) throw flight.thrown.error;
    return entry;
  }

  async function readOrCompute(flight: Flight, given?: Promise<Entry>): Promise<Entry> {
    const { call, label, report } = flight;
    const force = call.cause === 'refresh' || call.cause === 'warm';
    const claim = {
      report,
      timed,
      force,
      fallbackTtl,
      version: label.version,
      tags: link.fixedTags,
    };
    let candidate: Candidate | undefined;
    const accept = (stored: Stored): boolean => (candidate = judge(flight, stored)) !== undefined;

    let turn: Turn | undefined;
    // A refresh that has been beaten must not take the lease from what beat it.
    for (let round = 0; !(force && call.revoked) && !flight.isOver; round++) {
      flight.asOf = link.moment();
      begin(flight);
      [turn] = await (flight.request = space.claim([label.key], { ...claim, accept }));
      if (turn!.state === 'hit') return serve(flight, candidate!, turn!);
      if (turn!.state !== 'busy') break;
      await pause(backend.settings, round);
    }
    flight.isCutOff = turn?.state === 'failed';
    if (turn?.state === 'leased') flight.lease = turn.lease;
    if (call.revoked) void flight.release();
    if (flight.isOver) throw new MemoizeError('TIMEOUT', 'The call ended while it waited.');

    flight.phase = 'computing';
    flight.asOf = link.moment();
    let entry: Entry;
    try {
      entry = await (given ?? compute(flight));
    } catch (error) {
      // Gone before any caller sees the error, so that a retry does not wait for it.
      await flight.release();
      throw error;
    }
    if (turn?.state === 'leased') await (flight.request = keep(flight, entry, turn));
    return entry;
  }

  /** Notes that a request begins whose answer may become a local copy. */
  function begin(flight: Flight): void {
    flight.askedAt = cache.now();
    flight.spoiled = backend.broadcast.isLive ? 'nothing' : 'all';
  }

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

  /** The caller has had time to change the arguments, and the result must belong to the key. */
  async function compute(flight: Flight): Promise<Entry> {
    const { call } = flight;
    const args = spares.argsOf(call);
    if (!args) {
      flight.asOf = 0;
      cache.revoke(call);
      void flight.release();
    }
    if (!args || args === call.args) return next.obtain(call);
    const twin = new Call(call.callee, call.receiver, args, call.key, call.version);
    twin.cause = call.cause;
    const entry = await next.obtain(twin);
    call.admitted = twin.admitted;
    return entry;
  }

  async function keep(
    flight: Flight,
    entry: Entry,
    turn: Turn & { state: 'leased' },
  ): Promise<void> {
    const { call, label, report, lease } = flight;
    const draft = cache.keeps(call, entry) ? translation.draftOf(entry) : undefined;
    if (!lease || !draft) {
      // A newer result outdates the old one, even where it is not kept itself.
      if (turn.stored && !call.revoked) await space.remove([label.key]).catch(report);
      return flight.release();
    }
    flight.phase = 'committing';
    begin(flight);
    const outcome = await commit(lease, draft, backend.settings, report);
    flight.isCutOff = outcome === 'failed';
    if (outcome !== 'stored') return;
    // A local copy fires the event itself.
    if (local && !turn.isFallback && flight.spoiled === 'nothing')
      local.offer(entry, flight, draft.writtenAt);
    else cache.announce('store', entry);
  }

  return obtain;
}
