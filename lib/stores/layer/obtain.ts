import { ignore } from '../../core/awaitable';
import type { Awaitable } from '../../core/awaitable';
import { Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Layer } from '../../core/layer';
import { MemoizeError, messageOf } from '../../errors';
import { commit, FALLBACK_TTL, pause } from '../commit';
import type { Claim, Turn } from '../space';
import { later } from '../timers';
import { Flight } from './flight';
import { hitsOf } from './hits';
import type { Candidate } from './hits';
import type { Link } from './link';
import type { Spares } from './spares';
import type { Label } from './translation';

/** Gets the entry of a run: from the store, from whoever is computing it, or under a lease. */
export function obtainStep(link: Link, next: Layer, spares: Spares): Layer['obtain'] {
  const { cache, space, translation, local, flights, request, backend, timed } = link;
  const fallbackTtl = request.localTtl ?? FALLBACK_TTL;
  const { judge, serve } = hitsOf(link, spares);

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
    const subscribing = local && backend.broadcast.start();
    if (subscribing) await subscribing;

    const entry = await readOrCompute(flight, given);
    if (flight.thrown) throw flight.thrown.error;
    return entry;
  }

  async function readOrCompute(flight: Flight, given?: Promise<Entry>): Promise<Entry> {
    const { call, label, report } = flight;
    const force = call.cause === 'refresh' || call.cause === 'warm';
    let candidate: Candidate | undefined;
    const claim: Claim = {
      report,
      timed,
      force,
      discards: call.cause === 'warm',
      fallbackTtl,
      version: label.version,
      tags: link.fixedTags,
      accept: (stored) => (candidate = judge(flight, stored)) !== undefined,
    };

    let turn: Turn | undefined;
    // A run that has been beaten computes for its own callers, and leaves the lease to what beat it.
    for (let round = 0; !call.revoked && !flight.isOver; round++) {
      flight.asOf = link.moment();
      begin(flight);
      // After `begin`: a reset of this process is either waited for here, or spoils the answer.
      const resets = link.resetsOf(label.key);
      if (resets) await resets;
      if (call.revoked || flight.isOver) break;
      turn = (await (flight.request = space.claim([label.key], claim)))[0]!;
      if (turn.state === 'hit') return serve(flight, candidate!, turn);
      if (turn.state !== 'busy') break;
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
    /** A newer result outdates the old one, even where it is not kept itself. */
    const outdate = async (): Promise<void> => {
      if (turn.stored && !call.revoked) await space.remove([label.key]).catch(report);
    };
    if (!lease || !draft) return outdate().then(() => flight.release());

    flight.phase = 'committing';
    begin(flight);
    link.commits.set(entry, label.key);
    const { settings } = backend;
    const outcome = await commit(lease, draft, settings, report);
    const forget = (): unknown => link.commits.delete(entry);
    flight.isCutOff = outcome === 'failed';
    if (flight.isCutOff) later(Math.max(settings.leaseTtl, settings.waitInterval), forget);
    else forget();
    if (outcome === 'unfit') await outdate();
    if (outcome !== 'stored') return;
    // A local copy fires the event itself.
    if (local && !turn.isFallback && flight.spoiled === 'nothing')
      local.offer(entry, flight, draft.writtenAt);
    else cache.announce('store', entry);
  }

  return obtain;
}
