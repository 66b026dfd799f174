import type { Json } from '../../data/tagged';

/** So many characters are enough to compress well, and few enough to make without a long pause. */
const CHUNK_LENGTH = 1 << 20;

/** A function's or a collection's snapshot. */
export interface AnySnapshot {
  readonly collection?: boolean;
  readonly entries: readonly unknown[];
}

/** A snapshot as JSON text with one entry a line, in chunks, since no string may hold it all. */
export function* chunksOf(snapshot: AnySnapshot): Generator<string> {
  let chunk = '';
  for (const piece of snapshotPieces(snapshot)) {
    if (chunk && chunk.length + piece.length > CHUNK_LENGTH) {
      yield chunk;
      chunk = '';
    }
    chunk += piece;
  }
  yield `${chunk}\n`;
}

function* snapshotPieces({ entries, ...header }: AnySnapshot): Generator<string> {
  yield JSON.stringify({ ...header, entries: [] }).slice(0, -']}'.length);
  for (const [index, entry] of entries.entries()) {
    yield index === 0 ? '\n' : ',\n';
    yield* header.collection ? snapshotPieces(entry as AnySnapshot) : entryPieces(entry as Json);
  }
  yield '\n]}';
}

function entryPieces(entry: Json): Iterable<string> {
  try {
    return [JSON.stringify(entry)];
  } catch {
    // An entry is plain data, so the only possible fault is that its text is too long for a string.
    return valuePieces(entry);
  }
}

function* valuePieces(value: Json): Generator<string> {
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
      yield* valuePieces(item);
    }
    yield ']';
  } else if (typeof value === 'object' && value !== null) {
    yield '{';
    for (const [index, [name, part]] of Object.entries(value).entries()) {
      if (index > 0) yield ',';
      yield* valuePieces(name);
      yield ':';
      yield* valuePieces(part);
    }
    yield '}';
  } else yield JSON.stringify(value);
}
