import { MemoizeError } from '../errors';
import type { Change, Item } from './driver';
import { STAMP_LENGTH, newStamp, randomId, stampOf } from './format/envelope';
import { digest } from './format/keys';
import type { Layout } from './format/keys';
import type { Server } from './server';

/** Markers by address, as they were last read. */
export type Markers = Map<string, Item | undefined>;

/** The state of a space before a computation: its generations, and its log of tag resets. */
export interface Outset {
  readonly generation: string;
  /** The tags that are known beforehand, with their generations. */
  readonly tags: ReadonlyMap<string, string>;
  readonly log: string;
}

/** A stamp, a random id and, in the reset log only, a count and the latest tags. */
const MARKER = /^mf1:[\w-]{16}([\w-]{16}(?: \d+ [\w-]*)?)$/;

const PRINT_LENGTH = 8;
const LOGGED_TAGS = 256;
const MAX_ATTEMPTS = 8;

/** Whoever wins a race to extend a marker doubles its lifetime, and a century is 42 doublings. */
const MAX_EXTENSIONS = 48;

/** A marker without its stamp. For a space or a tag, that is the generation. */
export const contentOf = (marker: Item | undefined): string | undefined =>
  marker && MARKER.exec(marker.value)?.[1];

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
export function inPlaceOf(
  seen: Item | undefined,
  key: string,
  value: string,
  ttl: number,
): Change & { value: string } {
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
  constructor(
    readonly server: Server,
    readonly layout: Layout,
  ) {}

  async read(addresses: readonly string[], timed: boolean, into: Markers): Promise<Markers> {
    const items = await this.server.read(addresses, timed);
    addresses.forEach((address, at) => into.set(address, items[at]));
    return into;
  }

  /**
   * Makes sure that each marker exists and outlives its lifetime in `needs`, and gives their content.
   * A marker gets twice what it needs: it is seldom extended, and goes soon after its last entry.
   * @param known timed readings that are recent enough to go by
   */
  async secure(needs: Map<string, number>, known?: Markers): Promise<Map<string, string>> {
    const { timeout } = this.server.settings;
    const contents = new Map<string, string>();
    let open = [...needs.keys()];
    let markers: Markers = new Map(known);
    for (let attempt = 0; open.length > 0; attempt++) {
      if (attempt === MAX_EXTENSIONS) {
        const message = `${this.server.subject} keeps losing the generations that are written to it.`;
        throw new MemoizeError('STORE_FAILED', message);
      }
      const unknown = open.filter((address) => !markers.has(address));
      await this.read(unknown, true, markers);

      const changes = open.flatMap((address) => {
        const marker = markers.get(address);
        // A client may send a write again after a reconnect, and after a reset an `add` would apply
        // again. So a marker starts as a bare stamp, and only a swap gives it a generation.
        if (!marker || !stampOf(marker.value)) {
          return inPlaceOf(marker, address, newStamp(), 2 * timeout);
        }
        const content = contentOf(marker);
        const need = Math.ceil(needs.get(address)!) + timeout;
        contents.set(address, content ?? randomId());
        if (content && marker.ttl! >= need) return [];
        // A new stamp each time, so that a short extension cannot overwrite a long one.
        return inPlaceOf(marker, address, newStamp() + contents.get(address)!, 2 * need);
      });
      const applied = await this.server.write(changes);
      const begun = changes.filter(({ op }, at) => applied[at] && op !== 'swap');
      markers = new Map(begun.map(({ key, value }) => [key, { value }]));
      open = changes.filter(({ op }, at) => !applied[at] || op !== 'swap').map(({ key }) => key);
    }
    return contents;
  }

  /** Reads what a commit will be checked against, and keeps it for the length of a lease. */
  async begin(tags: readonly string[] = []): Promise<Outset> {
    const { layout, server } = this;
    const addresses = [layout.generation, layout.resetLog, ...tags.map((tag) => layout.tag(tag))];
    const contents = await this.secure(
      new Map(addresses.map((at) => [at, server.settings.leaseTtl])),
    );
    return {
      generation: contents.get(layout.generation)!,
      tags: new Map(tags.map((tag) => [tag, contents.get(layout.tag(tag))!])),
      log: contents.get(layout.resetLog)!,
    };
  }

  async readLog(): Promise<string | undefined> {
    return contentOf((await this.server.read([this.layout.resetLog], false))[0]);
  }

  async reset(): Promise<void> {
    await this.server.write([{ op: 'delete', key: this.layout.generation }], true);
  }

  /**
   * A computation learns its tags from its result, too late to read their generations beforehand.
   * So a reset first enters the log and then deletes the marker, while a commit first reads the
   * marker and then the log: either the commit sees the reset, or its generation is deleted after.
   */
  async resetTags(tags: readonly string[]): Promise<void> {
    await this.#log(tags);
    const addresses = new Set(tags.map((tag) => this.layout.tag(tag)));
    await this.server.write(
      Array.from(addresses, (key) => ({ op: 'delete', key })),
      true,
    );
  }

  async #log(tags: readonly string[]): Promise<void> {
    const key = this.layout.resetLog;
    const added = tags.slice(0, LOGGED_TAGS).map(printOf).join('');
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const [marker] = await this.server.read([key], false, true);
      const content = contentOf(marker);
      // Whatever began under a log that is gone is refused anyway.
      if (!content) return;
      const { id, count, prints } = parseLog(content);
      const latest = (added + prints).slice(0, LOGGED_TAGS * PRINT_LENGTH);
      const value = `${newStamp()}${id} ${count + tags.length} ${latest}`;
      const stamp = stampOf(marker!.value)!;
      const [applied] = await this.server.write(
        [{ op: 'swap', key, stamp, value, ttl: 'keep' }],
        true,
      );
      if (applied) return;
    }
    // Too many resets at once. This refuses every tagged computation under way, which is safe.
    await this.server.write([{ op: 'delete', key }], true);
  }
}
