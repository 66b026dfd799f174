import { MemoizeError } from '../../errors';
import { gather } from '../connection/gather';
import { Priority } from '../connection/queue';
import type { Readings, Server } from '../connection/server';
import type { Change, Item } from '../driver';
import { finishAll, hasCode } from '../errors';
import { STAMP_LENGTH, newStamp, randomId, stampOf } from '../format/envelope';
import type { Lineage } from '../format/envelope';
import type { Layout } from '../format/keys';
import { withReset } from './reset-log';

/** A marker that must last for `ttl`, as it was read. */
interface Need {
  readonly address: string;
  readonly marker: Item | undefined;
  readonly ttl: number;
}

/** A stamp, a random id and, in the reset log only, a count and the latest tags. */
const MARKER = /^mf1:[\w-]{16}([\w-]{16}(?: \d+ [\w-]*)?)$/;

const MAX_ATTEMPTS = 8;

/** Whoever wins a race to extend a marker doubles its lifetime, and a century is 42 doublings. */
const MAX_EXTENSIONS = 48;

/** A marker without its stamp. For a space or a tag, that is the generation. */
export const contentOf = (marker: Item | undefined): string | undefined =>
  marker && MARKER.exec(marker.value)?.[1];

const lastingContent = (marker: Item | undefined, ttl: number): string | undefined =>
  marker && marker.ttl! >= ttl ? contentOf(marker) : undefined;

/** Whether a marker holds a generation. This is the check of every hit, so it runs no pattern. */
export const holds = (marker: Item | undefined, generation: string): boolean =>
  marker?.value.length === STAMP_LENGTH + generation.length && marker.value.endsWith(generation);

/** A change that puts `value` where `seen` was read, if that is still there. */
export function inPlaceOf(seen: Item | undefined, key: string, value: string, ttl: number): Change {
  if (!seen) return { op: 'add', key, value, ttl };
  const stamp = stampOf(seen.value);
  return stamp ? { op: 'swap', key, stamp, value, ttl } : { op: 'set', key, value, ttl };
}

/**
 * The markers of one space on one server. An entry names the generations of its space and tags, and
 * is dead once a marker holds another. A reset deletes a marker and its successor is random, so
 * losing one, to eviction or a restart, can only end entries and never bring one back.
 */
export class Generations {
  /** The callers of one turn would all try to extend the same marker, so they do it together. */
  readonly #extend = gather(async (requests: Need[]) => {
    const longest = new Map<string, Need>();
    for (const need of requests) {
      if (need.ttl > (longest.get(need.address)?.ttl ?? 0)) longest.set(need.address, need);
    }
    const extend = async (need: Need) => [need.address, await this.#extendOne(need)] as const;
    return new Map(await finishAll(Array.from(longest.values(), extend)));
  });

  /** The resets of one turn would race each other for the log, so they enter it together. */
  readonly #logTogether = gather((lists: (readonly string[])[]) => this.#log(lists.flat()));

  /** The logs in which a reset of an entry's tag may be entered. */
  readonly resetLogs: readonly string[];

  /** Whether this space is known to have had a tag whose markers never expire. */
  hasLastingTags: boolean = false;

  /** @param shared the space in which each tag has a second marker, for `store.resetTag` */
  constructor(
    readonly server: Server,
    readonly layout: Layout,
    readonly shared: Layout | undefined,
  ) {
    this.resetLogs = shared ? [layout.resetLog, shared.resetLog] : [layout.resetLog];
  }

  /** The addresses of the markers that an entry with these distinct tags must name. */
  markersFor(tags: readonly string[]): string[] {
    const { layout, shared } = this;
    const ofShared = shared ? tags.map((tag) => shared.tag(tag)) : [];
    return [layout.generation, ...tags.map((tag) => layout.tag(tag)), ...ofShared];
  }

  /** @param contents what the markers of `markersFor(tags)` hold */
  lineageOf(tags: readonly string[], contents: readonly string[]): Lineage {
    const gen = contents[0]!;
    if (tags.length === 0) return { gen };
    return {
      gen,
      tags: tags.map((tag, at) => [tag, contents[1 + at]!]),
      shared: this.shared && { space: this.shared.id, gens: contents.slice(1 + tags.length) },
    };
  }

  /** Whether a marker that both name holds different generations in them. */
  isResetBetween(before: Lineage, after: Lineage): boolean {
    if (before.gen !== after.gen) return true;
    if (!before.tags) return false;
    const current = this.layout.tagMarkers(after);
    return [...this.layout.tagMarkers(before)].some(
      ([address, then]) => (current.get(address) ?? then) !== then,
    );
  }

  /**
   * Makes sure that each marker exists and outlives `lifetime`, and gives their contents.
   * @param known timed readings that are recent enough to go by
   */
  async secure(
    addresses: readonly string[],
    lifetime: number,
    known?: Readings,
  ): Promise<string[]> {
    const ttl = Math.ceil(lifetime) + this.server.settings.timeout;
    const { shared } = this;
    if (shared && ttl === Infinity)
      this.hasLastingTags ||= addresses.some((address) => address.startsWith(shared.tags));
    const isKnown = known && addresses.every((address) => known.has(address));
    const markers = isKnown ? known : await this.server.read(addresses, true);
    const secureOne = async (address: string): Promise<string> => {
      const need = { address, marker: markers.get(address), ttl };
      return lastingContent(need.marker, ttl) ?? (await this.#extend(need)).get(address)!;
    };
    return Promise.all(addresses.map(secureOne));
  }

  /** A marker gets twice what it needs: it is seldom extended, and goes soon after its last entry. */
  async #extendOne({ address, marker, ttl }: Need): Promise<string> {
    const { server } = this;
    for (let attempt = 0; attempt < MAX_EXTENSIONS; attempt++) {
      // A client may send a write again after a reconnect, and after a reset an `add` would apply
      // again. So a marker starts as a bare stamp, and only a swap gives it a generation.
      if (!marker || !stampOf(marker.value)) {
        const value = newStamp();
        const bare = inPlaceOf(marker, address, value, 2 * server.settings.timeout);
        marker = (await server.write(bare)) ? { value } : undefined;
      }
      // A new stamp each time, so that a short extension cannot overwrite a long one.
      const content = contentOf(marker) ?? randomId();
      if (marker && (await server.write(inPlaceOf(marker, address, newStamp() + content, 2 * ttl))))
        return content;
      marker = (await server.read([address], true)).get(address);
      const theirs = lastingContent(marker, ttl);
      if (theirs) return theirs;
    }
    const message = `${server.subject} keeps losing the generations that are written to it.`;
    throw new MemoizeError('STORE_FAILED', message);
  }

  /**
   * Ends the entries with these tags, or else all of them.
   *
   * A computation learns its tags from its result, too late to read their generations beforehand.
   * So a reset first enters the log and then deletes the marker, while a commit first reads the
   * marker and then the log: either the commit sees the reset, or its generation is deleted after.
   */
  async reset(tags?: readonly string[]): Promise<void> {
    const { layout, server } = this;
    const remove = (key: string): Promise<boolean> =>
      server.write({ op: 'delete', key }, Priority.reset);
    // Without a log, every tagged computation under way is refused, which is safe.
    if (tags && !(await this.#logTogether(tags))) await remove(layout.resetLog);
    await finishAll(tags?.map((tag) => remove(layout.tag(tag))) ?? [remove(layout.generation)]);
  }

  /** False if the server refuses writes, or if too many other resets came first. */
  async #log(tags: readonly string[]): Promise<boolean> {
    const key = this.layout.resetLog;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const marker = (await this.server.read([key], false, Priority.reset)).get(key);
      const content = contentOf(marker);
      // Whatever began under a log that is gone is refused anyway.
      if (!content) return true;
      const value = newStamp() + withReset(content, tags);
      const stamp = stampOf(marker!.value)!;
      try {
        if (await this.server.write({ op: 'swap', key, stamp, value, ttl: 'keep' }, Priority.reset))
          return true;
      } catch (error) {
        if (hasCode(error, 'STORE_TIMEOUT')) throw error;
        break;
      }
    }
    return false;
  }
}
