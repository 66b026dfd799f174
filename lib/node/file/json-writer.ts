import type { Json } from '../../data/tagged';

/** In characters. Large enough to compress well, small enough to make without a long pause. */
const CHUNK_LENGTH = 1 << 20;

/** A function's or a collection's snapshot. */
export interface Listing {
  readonly collection?: boolean;
  readonly entries: readonly unknown[];
}

/** A snapshot as JSON text with one entry a line, in chunks, since no string may hold it all. */
export function* chunksOf(snapshot: Listing): Generator<string> {
  let chunk = '';
  for (const piece of listing(snapshot)) {
    if (chunk && chunk.length + piece.length > CHUNK_LENGTH) {
      yield chunk;
      chunk = '';
    }
    chunk += piece;
  }
  yield `${chunk}\n`;
}

function* listing({ entries, ...header }: Listing): Generator<string> {
  yield JSON.stringify({ ...header, entries: [] }).slice(0, -']}'.length);
  for (const [index, entry] of entries.entries()) {
    yield index === 0 ? '\n' : ',\n';
    yield* header.collection ? listing(entry as Listing) : whole(entry as Json);
  }
  yield '\n]}';
}

function whole(entry: Json): Iterable<string> {
  try {
    return [JSON.stringify(entry)];
  } catch {
    // It is plain data, so it can only have been too long.
    return piecemeal(entry);
  }
}

function* piecemeal(value: Json): Generator<string> {
  if (typeof value === 'string') {
    yield '"';
    // A surrogate pair that is cut in two becomes two escapes, which read as the pair.
    for (let start = 0; start < value.length; start += CHUNK_LENGTH) {
      yield JSON.stringify(value.slice(start, start + CHUNK_LENGTH)).slice(1, -1);
    }
    yield '"';
  } else if (Array.isArray(value)) {
    yield '[';
    for (const [index, item] of value.entries()) {
      if (index > 0) yield ',';
      yield* piecemeal(item);
    }
    yield ']';
  } else if (typeof value === 'object' && value !== null) {
    yield '{';
    for (const [index, [name, part]] of Object.entries(value).entries()) {
      if (index > 0) yield ',';
      yield* piecemeal(name);
      yield ':';
      yield* piecemeal(part);
    }
    yield '}';
  } else yield JSON.stringify(value);
}
