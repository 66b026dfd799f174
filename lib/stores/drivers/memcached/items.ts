import { createHash, randomBytes } from 'node:crypto';
import type { Session } from './session';

/** Where a value that is too large for one item lies. */
interface Parts {
  /** New for each write, so that the parts of two writes never mix. */
  readonly id: string;
  readonly count: number;
  readonly checksum: string;
}

/** The item under a key itself. */
export interface Head {
  /** By the server's clock, or `Infinity`. */
  readonly deadline: number;
  /** The value; if it is in parts, only enough of its start to hold the stamp. */
  readonly text: string;
  readonly parts?: Parts | undefined;
}

const MAX_STAMP_LENGTH = 64;

/** `m1 <deadline or -> [<id> <count> <checksum>]`, on a line of its own before the text. */
const HEADER = /^m1 (\d+|-)(?: ([\da-f]{16}) ([1-9]\d{0,4}) ([\da-f]{32}))?\n/;

const checksumOf = (bytes: Buffer): string =>
  createHash('sha256').update(bytes).digest('hex').slice(0, 32);

export function formatHead({ deadline, text, parts }: Head): string {
  const location = parts ? ` ${parts.id} ${parts.count} ${parts.checksum}` : '';
  return `m1 ${deadline === Infinity ? '-' : deadline}${location}\n${text}`;
}

/** An item without a header is passed on whole, for the store to report and replace. */
export function parseHead(item: unknown): Head {
  const stored = String(item);
  const [header = '', deadline = '-', id, count, checksum] = HEADER.exec(stored) ?? [];
  return {
    deadline: deadline === '-' ? Infinity : Number(deadline),
    text: stored.slice(header.length),
    parts: id && checksum ? { id, count: Number(count), checksum } : undefined,
  };
}

/** No key of a store has braces, so these meet none. */
export function partKeys(key: string, head: Head | undefined): string[] {
  const parts = head?.parts;
  return parts ? Array.from({ length: parts.count }, (_, n) => `${key}{${parts.id}:${n}}`) : [];
}

/** Stores the value's parts, if it needs any, and gives the head that will make them visible. */
export async function prepareHead(
  session: Session,
  key: string,
  value: string,
  deadline: number,
): Promise<Head> {
  const { capacity } = session;
  if (Buffer.byteLength(value) <= capacity) return { deadline, text: value };

  const bytes = Buffer.from(value);
  const parts = {
    id: randomBytes(8).toString('hex'),
    count: Math.ceil(bytes.length / capacity),
    checksum: checksumOf(bytes),
  };
  const head = { deadline, text: value.slice(0, MAX_STAMP_LENGTH), parts };
  try {
    await Promise.all(
      partKeys(key, head).map((partKey, n) =>
        session.store('set', partKey, bytes.subarray(n * capacity, (n + 1) * capacity), deadline),
      ),
    );
  } catch (error) {
    await deleteParts(session, key, head);
    throw error;
  }
  return head;
}

export async function deleteParts(
  session: Session,
  key: string,
  head: Head | undefined,
): Promise<void> {
  // The outcome of the write is known by now, and must not be lost to a failure of the tidying.
  await Promise.allSettled(partKeys(key, head).map(async (partKey) => session.delete(partKey)));
}

/** The whole value, or `undefined` if a part is missing or is not what was written. */
export async function valueOf(
  session: Session,
  key: string,
  head: Head,
): Promise<string | undefined> {
  if (!head.parts) return head.text;
  const keys = partKeys(key, head);
  const found = await session.get(keys);
  const chunks = keys.map((partKey) => found[partKey]?.value);
  if (!chunks.every((chunk) => Buffer.isBuffer(chunk))) return undefined;
  const bytes = Buffer.concat(chunks);
  return checksumOf(bytes) === head.parts.checksum ? bytes.toString() : undefined;
}
