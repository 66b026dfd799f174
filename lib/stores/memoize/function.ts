import { ignore } from '../../calls/awaitable';
import type { Address, Call } from '../../core/call';
import type { Entry } from '../../core/entry';
import type { Cache, Layer } from '../../core/layer';
import type { StoreRequest } from '../../handle/types/options';
import type { Backend } from '../backend';
import { barrier } from '../connection/gather';
import type { Barrier } from '../connection/gather';
import { hasCode, reportFailure } from '../errors';
import type { Report } from '../errors';
import { ALL_FUNCTIONS, spaceId } from '../format/keys';
import { InFlight } from '../read-through/in-flight';
import { ReadThrough } from '../read-through/loader';
import type { Loader } from '../read-through/loader';
import type { Stored } from '../space/types';
import { ArgumentCopies } from './arguments';
import { keyClassesOf } from './key-classes';
import { LocalTier } from './local-tier';
import type { Reading } from './local-tier';
import { Translation } from './translation';
import type { Label } from './translation';

/** A run of the core, as the read-through sees it. */
export interface Pending extends Loader<Entry>, Reading {
  readonly call: Call;
}

/** What the steps of the store's middleware share, for one function. */
export class StoredFunction {
  readonly through: ReadThrough;
  readonly translation: Translation;
  readonly local: LocalTier;
  readonly argumentCopies: ArgumentCopies;
  readonly inFlight: InFlight<Entry, Pending>;
  /** The results whose commits may yet land, each with its key's text. */
  readonly commits = new Map<Entry, string>();
  /** The predicates of the `resetWhere` calls that are still listing the store. */
  readonly predicates = new Set<(entry: Entry) => boolean>();
  readonly servesStale: boolean;
  readonly barrier: Barrier = barrier();
  readonly tags: readonly string[] | undefined;
  /** `verify` must be asked about the very entry that `examine` saw. */
  readonly #examined = new WeakMap<Stored, Entry>();

  constructor(
    readonly backend: Backend,
    readonly request: StoreRequest,
    readonly cache: Cache,
    readonly next: Layer,
  ) {
    const { name, namespace, localTtl, options } = request;
    const id = spaceId(name, typeof namespace === 'string' ? namespace : undefined);
    this.translation = new Translation(cache, request, () => keyClassesOf(backend, name));
    const { broadcast } = backend;
    const readingOf = (key: string): Reading | undefined => this.inFlight.latest(key)?.loader;
    this.local = new LocalTier(this.translation, readingOf, localTtl ?? 0, broadcast, id);
    const space = backend.open(id, {
      owner: cache,
      sharedSpace: ALL_FUNCTIONS,
      announces: 'all',
      source: this.local,
    });
    this.through = new ReadThrough(space, (work) => this.#tellOf(work));
    this.inFlight = new InFlight(this.through);
    this.argumentCopies = new ArgumentCopies(
      cache,
      typeof options.key === 'function' ? 0 : (options.maxArgs ?? Infinity),
    );
    this.servesStale = !!cache.traits.servesStale;
    this.tags = typeof options.tags === 'object' ? [...options.tags] : undefined;
  }

  /** Whether this process keeps anything that a reset elsewhere must reach. */
  get followsResets(): boolean {
    return this.local.localTtl > 0 || this.cache.layer.remoteReset !== this.next.remoteReset;
  }

  get isExamined(): boolean {
    return this.cache.layer.examine !== this.next.examine;
  }

  background(work: Promise<unknown>): void {
    this.through.background(work);
  }

  #tellOf(work: Promise<unknown>): void {
    this.translation.ask('middleware', undefined, () =>
      this.cache.layer.background(work.then(ignore, ignore)),
    );
  }

  /** What `restore` must wait for, if anything. */
  examine(address: Address, stored: Stored, readAt: number): Promise<void> | undefined {
    const entry = this.translation.entryOf(address, stored, readAt);
    this.#examined.set(stored, entry);
    return this.translation.examine(entry);
  }

  /** The entry of a stored value, unless `verify` refuses it or a reset is on its way to it. */
  restore(address: Address, stored: Stored, readAt: number): Entry | undefined {
    const { translation, predicates } = this;
    const entry = this.#examined.get(stored) ?? translation.entryOf(address, stored, readAt);
    if (!translation.verify(entry)) return undefined;
    const isSpared = (): boolean => ![...predicates].some((matches) => matches(entry));
    return predicates.size === 0 || translation.ask('policy', entry, isSpared) ? entry : undefined;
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
    const report: Report = (error) =>
      void (hasCode(error, 'STORE_CLOSED') || this.cache.warn(error, 'store'));
    const touching = this.through.space.touch(key, { report, version });
    this.background(touching.catch((error) => reportFailure(error, report)));
  };
}
