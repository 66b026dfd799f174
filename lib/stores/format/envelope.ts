import { randomBytes } from 'node:crypto';

// The envelope is a stored format: docs/store-protocol.md defines it.

const MAGIC = 'mf1:';
export const STAMP_LENGTH = 20;

/** Random text that has not been used yet. It is drawn in bulk, since each draw is a slow call. */
let pool = '';

/** 96 random bits, as 16 characters. */
export function randomId(): string {
  pool ||= randomBytes(12 * 64).toString('base64url');
  const id = pool.slice(0, 16);
  pool = pool.slice(16);
  return id;
}

/** Starts one write, and no other. */
export const newStamp = (): string => MAGIC + randomId();

/** The generations that an entry names. It is dead once the marker of any holds another. */
export interface Lineage {
  /** The generation of the space when the work began. */
  readonly gen: string;
  /** Each tag, with its generation. */
  readonly tags?: readonly (readonly [string, string])[];
  /** The id of a space that functions share, and the generation that each of `tags` has there. */
  readonly shared?: { readonly space: string; readonly gens: readonly string[] };
}

export interface Header extends Lineage {
  /** The key's text, where the address holds only its digest. */
  readonly key?: string;
  readonly version?: string;
  /** The slot is leased while more than this many milliseconds of it remain. */
  readonly lease?: number;
  /** How the value was serialized. A bare lease has no value, and so none of what follows. */
  readonly format?: string;
  /** The compressor's name. */
  readonly zip?: string;
  /** The length of the body, which shows a value that was cut short. */
  readonly length?: number;
  /** The lifetime that the value was given, if finite. */
  readonly ttl?: number;
  /** The value has expired once no more than this many milliseconds of the slot remain. */
  readonly grace?: number;
  readonly flags?: number;
  /** How long the value took to compute. */
  readonly took?: number;
  readonly size?: number;
  readonly permanent?: true;
  /** The writer's wall clock. It is shown as an entry's age, and decides nothing. */
  readonly at?: number;
}

export interface Envelope {
  readonly stamp: string;
  readonly header: Header;
  readonly body: string;
  /** Stands for the body when values are kept by reference. */
  readonly reference?: { readonly value: unknown; readonly isIntact?: () => boolean };
}

/** An envelope that never leaves the process. The memory driver handles it as it would text. */
class Parcel {
  constructor(readonly envelope: Envelope) {}

  startsWith(stamp: string): boolean {
    return this.envelope.stamp.startsWith(stamp);
  }
}

export function seal(envelope: Envelope): string {
  if (envelope.reference) return new Parcel(envelope) as unknown as string;
  return `${envelope.stamp}${JSON.stringify(envelope.header)}\n${envelope.body}`;
}

const isText = (field: unknown): boolean => field === undefined || typeof field === 'string';
const isAmount = (field: unknown): boolean =>
  field === undefined || (Number.isFinite(field) && (field as number) >= 0);
const isTag = (pair: unknown): boolean =>
  Array.isArray(pair) && typeof pair[0] === 'string' && typeof pair[1] === 'string';

/** The id becomes part of a key, so it must be one that a store could have written. */
function isShared(shared: unknown, tags: unknown): boolean {
  const { space, gens } = (shared ?? {}) as Record<string, unknown>;
  return (
    typeof space === 'string' &&
    /^[~#][\w-]{1,32}$/.test(space) &&
    Array.isArray(gens) &&
    gens.length === (tags as unknown[] | undefined)?.length &&
    gens.every((generation) => typeof generation === 'string')
  );
}

const isHeader = (fields: Partial<Record<keyof Header, unknown>> | null): fields is Header =>
  typeof fields?.gen === 'string' &&
  (fields.format ?? fields.lease) !== undefined &&
  (fields.tags === undefined || (Array.isArray(fields.tags) && fields.tags.every(isTag))) &&
  (fields.shared === undefined || isShared(fields.shared, fields.tags)) &&
  isText(fields.key) &&
  isText(fields.version) &&
  isText(fields.format) &&
  isText(fields.zip) &&
  isAmount(fields.lease) &&
  isAmount(fields.ttl) &&
  isAmount(fields.grace) &&
  isAmount(fields.flags) &&
  isAmount(fields.took) &&
  isAmount(fields.size) &&
  isAmount(fields.at);

/** @throws on anything that {@link seal} does not write; the caller says which entry it was */
export function unseal(sealed: string | Parcel): Envelope {
  if (sealed instanceof Parcel) return sealed.envelope;
  if (!sealed.startsWith(MAGIC)) throw new TypeError('it is no envelope of version 1');
  const end = sealed.indexOf('\n', STAMP_LENGTH);
  const header = (end < 0 ? null : JSON.parse(sealed.slice(STAMP_LENGTH, end))) as object | null;
  if (!isHeader(header)) throw new TypeError('its header is malformed');
  const body = sealed.slice(end + 1);
  if (body.length !== (header.length ?? 0)) throw new TypeError('its body has the wrong length');
  return { stamp: sealed.slice(0, STAMP_LENGTH), header, body };
}

/** The text that a swap can recognise a value by, even a damaged one, if it has any. */
export function stampOf(sealed: string | Parcel): string | undefined {
  if (sealed instanceof Parcel) return sealed.envelope.stamp;
  return /^[!-~]{20}/.exec(sealed)?.[0];
}
