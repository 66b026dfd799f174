import { Buffer } from 'node:buffer';

// The messages are a shared format: docs/store-protocol.md defines it.

/** What has changed in a space: these keys, the entries with these tags, or else everything. */
export interface Notice {
  readonly keys?: readonly string[];
  readonly tags?: readonly string[];
  /** With `keys`: a predicate was reset, which may also match what the store does not hold. */
  readonly where?: true;
}

/** What processes tell each other. Without `space`, it is about every space. */
export interface Message extends Notice {
  readonly from?: string;
  readonly space?: string;
  /** A heartbeat, which changes nothing. */
  readonly ping?: true;
}

/** Leaves room for the other fields in the 4,000 bytes that a driver must carry. */
const MAX_LIST = 3_700;

const toAscii = (data: unknown): string =>
  JSON.stringify(data).replace(
    /[^ -~]/g,
    (unit) => `\\u${Buffer.from(unit, 'utf16le').swap16().toString('hex')}`,
  );

/** A message as one or more lines. One that names a text too long to send names everything. */
export function linesOf({ keys, tags, ...rest }: Message): string[] {
  const texts = keys ?? tags;
  if (!texts) return [toAscii(rest)];
  if (keys?.length === 0 && rest.where) return [toAscii({ ...rest, keys })];
  const lists: string[][] = [];
  let room = 0;
  for (const text of texts) {
    const size = toAscii(text).length + 1;
    if (size > MAX_LIST) return [toAscii(rest)];
    if (size > room) {
      lists.push([]);
      room = MAX_LIST;
    }
    lists.at(-1)!.push(text);
    room -= size;
  }
  return lists.map((list) => toAscii({ ...rest, [keys ? 'keys' : 'tags']: list }));
}

const textsOf = (list: unknown): string[] | undefined =>
  Array.isArray(list) && list.every((text) => typeof text === 'string') ? list : undefined;

/** What cannot be understood, from a later release perhaps, is taken to name everything. */
export function messageIn(line: string): Message {
  try {
    const { from, space, ping, keys, tags, where } = JSON.parse(line) as Record<string, unknown>;
    if (typeof from !== 'string') return {};
    if (ping === true) return { from, ping };
    if (typeof space !== 'string') return { from };
    return {
      from,
      space,
      keys: textsOf(keys),
      tags: textsOf(tags),
      where: where === true || undefined,
    };
  } catch {
    return {};
  }
}
