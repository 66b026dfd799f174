import { MemoizeError } from '../../errors';
import { gather } from '../connection/gather';
import { Priority } from '../connection/queue';
import type { Readings, Server } from '../connection/server';
import type { Change, Item } from '../driver';
import { finishAll, hasCode } from '../errors';
import { STAMP_LENGTH, newStamp, randomId, stampOf } from '../format/envelope';
import { digest } from '../format/keys';
import type { Layout } from '../format/keys';

/** The state of a space before a computation: its generations, and its log of tag resets. */
export interface Baseline {
  readonly generation: string;
  /** The tags that are known beforehand, with their generations. */
  readonly tags: ReadonlyMap<string, string>;
  readonly log: string;
}

/** A marker that must last for `ttl`, as it was read. */
interface Need {
  readonly address: string;
  readonly marker: Item | undefined;
  readonly ttl: number;
}

/** A stamp, a random id and, in the reset log only, a count and the latest tags. */
const MARKER = /^mf1:[\w-]{16}([\w-]{16}(?: \d+ [\w-]*)?)$/;

const PRINT_LENGTH = 8;
const LOGGED_TAGS = 256;
const MAX_ATTEMPTS = 8;

/** Whoever wins a race to extend a marker doubles its lifetime, and a century is 42 doublings. */
const MAX_EXTENSIONS = 48;

/** A marker without its stamp. For a space or a tag, that is the generation. */
const contentOf = (marker: Item | undefined): string | undefined =>
  marker && MARKER.exec(marker.value)?.[1];

const lastingContent = (marker: Item | undefined, ttl: number): string | undefined =>
  marker && marker.ttl! >= ttl ? contentOf(marker) : undefined;

/** Whether a marker holds a generation. This is the check of every hit, so it runs no pattern. */
export const holds = (marker: Item | undefined, generation: string): boolean =>
  marker?.value.length === STAMP_LENGTH + generation.length && marker.value.endsWith(generation);

const printOf = (tag: string): string => digest(JSON.stringify(tag)).slice(0, PRINT_LENGTH);

function parseLog(log: string = ''): { id: string; count: number; prints: string } {
  const [id = '', count = 0, prints = ''] = log.split(' ');
  return { id, count: Number(count), prints };
}

/** Whether one of `tags` may have been reset between two readings of the log. */
export function wasReset(tags: readonly string[], before: string, after?: string): boolean {
  const [then, now] = [parseLog(before), parseLog(after)];
  const length = (now.count - then.count) * PRINT_LENGTH;
  if (now.id !== then.id || length < 0 || length > now.prints.length) return true;
  const since = now.prints.slice(0, length);
  return length > 0 && tags.some((tag) => since.includes(printOf(tag)));
}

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

  constructor(
    readonly server: Server,
    readonly layout: Layout,
  ) {}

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

  /** Reads what a commit will be checked against, and keeps it for the length of a lease. */
  async begin(tags: readonly string[] = [], priority?: Priority): Promise<Baseline> {
    const { layout, server } = this;
    const addresses = [layout.generation, layout.resetLog, ...tags.map((tag) => layout.tag(tag))];
    const { leaseTtl } = server.settings;
    const markers = await server.read(addresses, true, priority);
    const [generation, log, ...ofTags] = await this.secure(addresses, leaseTtl, markers);
    const tagged = new Map(tags.map((tag, at) => [tag, ofTags[at]!]));
    return { generation: generation!, log: log!, tags: tagged };
  }

  async readLog(): Promise<string | undefined> {
    const { resetLog } = this.layout;
    return contentOf((await this.server.read([resetLog], false)).get(resetLog));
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
    if (tags && !(await this.#log(tags))) await remove(layout.resetLog);
    await finishAll(tags?.map((tag) => remove(layout.tag(tag))) ?? [remove(layout.generation)]);
  }

  /** False if the server refuses writes, or if too many other resets came first. */
  async #log(tags: readonly string[]): Promise<boolean> {
    const key = this.layout.resetLog;
    const added = tags.slice(0, LOGGED_TAGS).map(printOf).join('');
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const marker = (await this.server.read([key], false, Priority.reset)).get(key);
      const content = contentOf(marker);
      // Whatever began under a log that is gone is refused anyway.
      if (!content) return true;
      const { id, count, prints } = parseLog(content);
      const latest = (added + prints).slice(0, LOGGED_TAGS * PRINT_LENGTH);
      const value = `${newStamp()}${id} ${count + tags.length} ${latest}`;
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
