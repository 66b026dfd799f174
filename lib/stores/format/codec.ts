import { Buffer } from 'node:buffer';
import type { Kind } from '../../data/kinds';
import { decode, encode } from '../../data/tagged';
import { MemoizeError, messageOf, show } from '../../errors';
import type { Envelope } from './envelope';
import type { Settings } from '../settings';
import type { StoreSerializer } from '../types';
import { zlib } from './zlib';

/** A value, ready for an envelope. */
export interface Packed extends Pick<Envelope, 'body' | 'reference'> {
  readonly format: 'json' | 'tagged' | 'custom' | 'quoted' | 'reference';
  readonly zip?: string;
}

/** NUL and lone surrogates, which some servers refuse or replace. */
const FRAGILE = /[\0\p{Surrogate}]/u;

function serializeWith(serializer: StoreSerializer, value: unknown): Packed {
  try {
    const text: unknown = serializer.stringify(value);
    if (typeof text !== 'string') throw new TypeError(`it gave ${show(text)}, not a string`);
    if (FRAGILE.test(text)) return { format: 'quoted', body: JSON.stringify(text) };
    return { format: 'custom', body: text };
  } catch (cause) {
    const message = `The store's serializer cannot write this value: ${messageOf(cause)}`;
    throw new MemoizeError('UNSERIALIZABLE', message, { cause });
  }
}

function serialize(
  value: unknown,
  { serializer }: Settings,
  kinds: readonly Kind[] | undefined,
): Packed {
  if (serializer === false) return { format: 'reference', body: '', reference: { value } };
  if (serializer) return serializeWith(serializer, value);
  const body = JSON.stringify(encode(value, kinds));
  // Most values are plain JSON. Saying so spares each reader a walk in search of tags.
  return { format: body.includes('"$memofold"') ? 'tagged' : 'json', body };
}

/**
 * Serializes at once, so that a later change to `value` does not show, and then compresses.
 * @param compress overrides the store's threshold: always, or never
 * @throws `UNSERIALIZABLE`
 */
export async function pack(
  value: unknown,
  settings: Settings,
  kinds: readonly Kind[] | undefined,
  compress?: boolean,
): Promise<Packed> {
  const plain = serialize(value, settings, kinds);
  const size = Buffer.byteLength(plain.body);
  const isWanted = compress ?? size >= settings.compressThreshold;
  if (!isWanted || size === 0 || size > settings.maxInflatedBytes) return plain;

  const { compressor } = settings;
  try {
    const bytes = await compressor.compress(Buffer.from(plain.body));
    const body = Buffer.from(bytes).toString('base64');
    return body.length < size ? { format: plain.format, zip: compressor.name, body } : plain;
  } catch (cause) {
    const message = `The compressor ${show(compressor.name)} failed: ${messageOf(cause)}`;
    throw new MemoizeError('UNSERIALIZABLE', message, { cause });
  }
}

/** The body of a compressed envelope, as it was serialized. */
export async function inflate({ header, body }: Envelope, settings: Settings): Promise<string> {
  const compressor = [settings.compressor, zlib].find(({ name }) => name === header.zip);
  if (!compressor) throw new TypeError(`it needs the compressor ${show(header.zip)}`);
  const bytes = await compressor.decompress(Buffer.from(body, 'base64'), settings.maxInflatedBytes);
  if (bytes.length > settings.maxInflatedBytes) throw new RangeError('it inflates too far');
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}

/** @throws on a body that this store did not write; the caller says which entry it was */
export function deserialize(
  envelope: Envelope,
  text: string,
  { serializer }: Settings,
  kinds: readonly Kind[] | undefined,
): unknown {
  const { format } = envelope.header;
  if (envelope.reference) return envelope.reference.value;
  if (format === 'json') return JSON.parse(text);
  if (format === 'tagged') return decode(JSON.parse(text), kinds);
  if (serializer && format === 'custom') return serializer.parse(text);
  if (serializer && format === 'quoted') return serializer.parse(String(JSON.parse(text)));
  throw new TypeError(`this store has no serializer for the format ${show(format)}`);
}
