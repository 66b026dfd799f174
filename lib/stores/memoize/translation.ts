import stableStringify from 'fast-json-stable-stringify';
import { ignore, isThenable } from '../../calls/awaitable';
import type { Address } from '../../core/call';
import { Entry } from '../../core/entry';
import type { FaultSource } from '../../calls/faults';
import { keyFrom } from '../../table/key';
import { keyIn } from '../../table/namespaces';
import type { Key } from '../../table/key';
import type { Cache } from '../../core/layer';
import type { CacheKey } from '../../data/cache-key';
import { decode, encode } from '../../data/tagged';
import type { Findings } from '../../data/tagged';
import { toTokens } from '../../data/tokens';
import type { StoreRequest } from '../../handle/types/options';
import { hasCode } from '../errors';
import type { Report } from '../errors';
import { textOf } from '../format/keys';
import type { Draft, Stored } from '../space/types';
import type { KeyClasses } from './key-classes';

/** A call as a store knows it. */
export interface Label {
  readonly key: string;
  readonly version: string | undefined;
}

/** The commonest arguments, whose tagged form is themselves. */
const isPlainScalar = (argument: unknown): boolean =>
  typeof argument === 'string' || (Number.isFinite(argument) && !Object.is(argument, -0));

/** Translates between a function's keys and entries, and a store's. */
export class Translation {
  readonly #ownNamespace: string | undefined;

  constructor(
    readonly cache: Cache,
    readonly request: StoreRequest,
    readonly classes: () => KeyClasses,
  ) {
    this.#ownNamespace = typeof request.namespace === 'string' ? request.namespace : undefined;
  }

  readonly #isAmbiguous = (key: CacheKey): boolean => this.classes().isAmbiguous(key);

  /** @throws `UNSERIALIZABLE` for what is compared by identity */
  labelOf(address: Address, isAmbiguous: (key: CacheKey) => boolean = this.#isAmbiguous): Label {
    const { key, namespace, version } = this.cache.describe(address);
    const args = key.every(isPlainScalar)
      ? JSON.stringify(key)
      : stableStringify(encode(key, this.cache.kinds, 'key', this.request.comparison, isAmbiguous));
    return {
      key: namespace === this.#ownNamespace ? args : `${JSON.stringify(namespace)},${args}`,
      version:
        address.version === undefined ? undefined : textOf(version, 'version', this.cache.kinds),
    };
  }

  /** Nothing for a call that no store can hold. */
  tryLabel(address: Address, isAmbiguous?: (key: CacheKey) => boolean): Label | undefined {
    try {
      return this.labelOf(address, isAmbiguous);
    } catch {
      return undefined;
    }
  }

  /** Nothing for a text that no function wrote, or that needs a kind: `report` hears of that. */
  addressOf(label: Pick<Stored, 'key' | 'version'>, report?: Report): Address | undefined {
    const { kinds } = this.cache;
    try {
      // A call with no namespace, in a cache that has one, has the word `undefined` in its place.
      const parts = JSON.parse(`[${label.key.replace(/^undefined,/, 'null,')}]`) as unknown[];
      const findings: Findings = {};
      const args = (parts.pop() as unknown[]).map((argument) => decode(argument, kinds, findings));
      findings.standIns?.forEach((standIn) => this.classes().restore(standIn));
      const [namespace = this.#ownNamespace] = parts as (string | null)[];
      const key = keyIn(
        namespace ?? undefined,
        this.#ownNamespace,
        toTokens(args, this.request.comparison, kinds),
      );
      let version: Key | undefined;
      if (label.version !== undefined) {
        version = keyFrom(toTokens([decode(JSON.parse(label.version), kinds)], 'value', kinds));
      }
      return { key, version };
    } catch (error) {
      if (hasCode(error, 'UNKNOWN_KIND')) report?.(error);
      return undefined;
    }
  }

  /** @param readAt when the store was asked, on the cache's clock. Lifetimes count from then. */
  entryOf({ key, version }: Address, stored: Stored, readAt: number): Entry {
    const age = Math.max(0, Date.now() - (stored.writtenAt ?? Infinity));
    const entry = new Entry(key, stored.value, true, readAt - age, stored.computeTime ?? 0);
    entry.version = version;
    entry.ttl = stored.ttl;
    entry.expiresAt = readAt + stored.ttlRemaining;
    entry.size = stored.size;
    entry.permanent = stored.permanent ?? false;
    if (stored.isIntact) entry.isUnchanged = stored.isIntact;
    entry.tag(stored.tags);
    return entry;
  }

  /** Runs a step of the other middleware. If it throws, that is reported, and it gives nothing. */
  ask<T>(source: FaultSource, entry: Entry | undefined, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      return void this.cache.warn(error, source, entry?.key);
    }
  }

  /** What `verify` must wait for, if anything. A failure is reported, and `verify` still decides. */
  examine(entry: Entry): Promise<void> | undefined {
    const work = this.ask('middleware', entry, () => this.cache.layer.examine(entry));
    if (!isThenable(work)) return undefined;
    return work.then(ignore, (error) => this.cache.warn(error, 'middleware', entry.key));
  }

  verify(entry: Entry): boolean {
    return this.ask('middleware', entry, () => this.cache.layer.verify(entry)) ?? false;
  }

  /** Lets the other middleware set an entry's size and stale windows, or refuse it. */
  admit(entry: Entry): boolean {
    return this.ask('policy', entry, () => this.cache.layer.admit(entry, undefined)) ?? false;
  }

  /** Nothing for an entry that is of no use any more. */
  draftOf(entry: Entry): Draft | undefined {
    const now = this.cache.now();
    if (!(now < entry.deadAt)) return undefined;
    const expiresIn = Math.max(0, entry.expiresAt - now);
    return {
      value: entry.value,
      ttl: entry.ttl ?? expiresIn,
      expiresIn,
      grace: Math.max(entry.staleWhileRevalidate, entry.staleIfError),
      tags: entry.tags,
      computeTime: entry.computeTime,
      size: entry.size,
      permanent: entry.permanent,
      isIntact: entry.isUnchanged,
      writtenAt: Math.max(0, Math.round(Date.now() - (now - entry.storedAt))),
    };
  }
}
