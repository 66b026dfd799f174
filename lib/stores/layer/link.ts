import { ignore } from '../../core/awaitable';
import type { Address } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Cache } from '../../core/layer';
import type { StoreRequest } from '../../handle/options';
import { MemoizeError } from '../../errors';
import type { Backend } from '../backend';
import { spaceId } from '../format/keys';
import { reportFailure } from '../server';
import { isFresh } from '../space';
import type { Report, Space, Stored } from '../space';
import type { Flight } from './flight';
import { LocalTier } from './local-tier';
import { Translation } from './translation';
import type { Label } from './translation';

/** What the parts of the store layer share, for one function. */
export class Link {
  readonly space: Space;
  readonly translation: Translation;
  readonly local: LocalTier | undefined;
  /** The latest run of each key, until it is over. */
  readonly flights = new Map<string, Flight>();
  /** The results whose commits may yet land, each with its key's text. */
  readonly commits = new Map<Entry, string>();
  readonly servesStale: boolean;
  /** Whether a hit must learn its remaining lifetime, which costs the server more. */
  readonly timed: boolean;
  /** The tags that every result has. */
  readonly fixedTags: readonly string[];
  /** The resets on their way, by key, and under `undefined` those of tags and of everything. */
  readonly #resets = new Map<string | undefined, Promise<unknown>>();
  #moment = 0;

  constructor(
    readonly backend: Backend,
    readonly request: StoreRequest,
    readonly cache: Cache,
  ) {
    const { name, namespace, localTtl, middleware, options } = request;
    const id = spaceId(name, typeof namespace === 'string' ? namespace : undefined);
    this.translation = new Translation(cache, request);
    this.local = localTtl ? new LocalTier(this.translation, this.flights, localTtl) : undefined;
    if (this.local) backend.broadcast.listen(this.local, id);
    this.space = backend.open(id, { announces: true, source: this.local });
    this.servesStale = middleware.some((one) => one.id === 'stampede');
    this.timed = this.servesStale || this.local !== undefined;
    this.fixedTags = typeof options.tags === 'object' ? [...options.tags] : [];
  }

  /** A number that is greater each time. It orders events in this process, as no clock can. */
  moment(): number {
    return ++this.#moment;
  }

  /** Makes later requests wait for a reset, so that they see it even if its caller did not wait. */
  async holdFor(reset: Promise<unknown>, key?: string): Promise<void> {
    const all = Promise.allSettled([this.#resets.get(key), reset]).then(ignore);
    this.#resets.set(key, all);
    void all.then(() => this.#resets.get(key) === all && this.#resets.delete(key));
    await reset;
  }

  /** The resets that a request for a key, or for all of them, must wait for. */
  resetsOf(key?: string): Promise<unknown> | undefined {
    const resets = this.#resets;
    if (resets.size === 0) return undefined;
    const pending =
      key === undefined ? [...resets.values()] : [resets.get(key), resets.get(undefined)];
    return Promise.all(pending.filter((reset) => reset !== undefined));
  }

  /** Runs `work` with a way to report, and only afterwards throws what `onError: 'throw'` asks for. */
  async reporting<T>(
    address: Address | undefined,
    work: (report: Report) => Promise<T>,
  ): Promise<T> {
    const faults: unknown[] = [];
    const result = await work((fault) => void faults.push(fault));
    for (const fault of faults) this.cache.report(fault, 'store', address?.key);
    return result;
  }

  /** A call's entry in the store, fresh or stale. It fills no local tier, and leases nothing. */
  async look(address: Address, label: Label): Promise<Entry | undefined> {
    await this.resetsOf(label.key);
    const readAt = this.cache.now();
    const accept = ({ version }: Stored): boolean => version === label.version;
    const [stored] = await this.reporting(address, (report) =>
      this.space.read([label.key], { report, accept, timed: true }),
    );
    return stored && this.liveEntryOf(address, stored, readAt);
  }

  liveEntryOf(address: Address, stored: Stored, readAt: number): Entry | undefined {
    const entry = this.translation.entryOf(address, stored, readAt);
    this.translation.admit(entry);
    return readAt < entry.deadAt && this.cache.layer.isLive(entry) ? entry : undefined;
  }

  /** Counts a hit on an entry from the store, and passes on what that does to its lifetime. */
  noteHit(entry: Entry, label: Label): void {
    const { expiresAt } = entry;
    entry.hits++;
    try {
      this.cache.layer.hit(entry);
    } catch (error) {
      this.cache.report(error, 'middleware', entry.key);
    }
    if (entry.expiresAt !== expiresAt) this.slide(label);
    this.cache.announce('hit', entry);
  }

  /** Restarts a lifetime in the store, in the background. */
  readonly slide = ({ key, version }: Label): void => {
    const report: Report = (error) => {
      const isClosed = error instanceof MemoizeError && error.code === 'STORE_CLOSED';
      if (!isClosed) this.cache.warn(error, 'store');
    };
    const accept = (stored: Stored): boolean => stored.version === version && isFresh(stored);
    this.space.touch(key, { report, accept }).catch((error) => reportFailure(error, report));
  };
}
