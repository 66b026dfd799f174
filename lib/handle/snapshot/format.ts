import { AMOUNT, BOOLEAN, LIST, oneOf, OPTIONS, STRING, TAGS, TEXT } from '../../check';
import type { Rule, Rules } from '../../check';
import type { Properties } from '../../data/properties';
import type { Json } from '../../data/tagged';
import { MemoizeError, show } from '../../errors';

export const FORMAT = 'memofold';
export const VERSION = 1;

/** One entry of a {@link Snapshot}. Times are wall-clock milliseconds. */
export interface SnapshotEntry {
  /** The arguments, in tagged JSON. */
  key: Json[];
  /** In tagged JSON. */
  value?: Json;
  /** In the place of `value`: what a `serializer` wrote. */
  serialized?: string;
  namespace?: string;
  /** In tagged JSON. */
  version?: Json;
  async?: boolean;
  tags?: string[];
  storedAt?: number;
  expiresAt?: number;
  ttl?: number;
  computeTime?: number;
  size?: number;
  permanent?: boolean;
}

/** A cache's entries as plain JSON data, least recently used first. */
export interface Snapshot {
  format: 'memofold';
  version: 1;
  name: string;
  /** Set where the name is only the function's own, which `load` does not compare. */
  inferredName?: boolean;
  entries: SnapshotEntry[];
}

const TIME: Rule = [Number.isFinite, 'a number'];

const ENTRY_RULES: Rules = {
  key: LIST,
  serialized: STRING,
  namespace: TEXT,
  async: BOOLEAN,
  tags: TAGS,
  storedAt: TIME,
  expiresAt: TIME,
  ttl: AMOUNT,
  computeTime: AMOUNT,
  size: AMOUNT,
  permanent: BOOLEAN,
};

export function refuseSnapshot(problem: string, cause?: unknown): never {
  throw new MemoizeError(
    'SNAPSHOT_INVALID',
    `The snapshot is malformed: ${problem}. Use dump() for a new one.`,
    { cause },
  );
}

function demand(path: string, value: unknown, [test, expected]: Rule): void {
  if (!test(value)) refuseSnapshot(`${path} must be ${expected}, but got ${show(value)}`);
}

/** @param required the one field that may not be left out */
function checkFields(path: string, record: unknown, required: string, rules: Rules): Properties {
  demand(path, record, [OPTIONS[0], 'an object']);
  const fields = record as Properties;
  for (const name in rules) {
    if (name === required || fields[name] !== undefined)
      demand(`${path}.${name}`, fields[name], rules[name]!);
  }
  return fields;
}

/** Checks what every snapshot starts with, a collection's too. */
export function checkHeader(data: unknown): Properties {
  const { version } = checkFields('snapshot', data, 'format', { format: oneOf(FORMAT) });
  if (typeof version === 'number' && version > VERSION)
    throw new MemoizeError(
      'SNAPSHOT_VERSION',
      `The snapshot is of version ${version}. Upgrade memofold.`,
    );
  return checkFields('snapshot', data, 'version', { version: oneOf(VERSION) });
}

/** Checks all of a snapshot's shape, apart from the tagged JSON in it. */
export function checkSnapshot(data: unknown): Snapshot {
  if (checkHeader(data).collection)
    throw new MemoizeError(
      'SNAPSHOT_INVALID',
      "The snapshot is of a collection. Give it to a collection's load().",
    );
  checkFields('snapshot', data, 'entries', { name: STRING, inferredName: BOOLEAN, entries: LIST });
  for (const [index, entry] of (data as Snapshot).entries.entries()) {
    checkFields(`entries[${index}]`, entry, 'key', ENTRY_RULES);
    if (entry.value === undefined && entry.serialized === undefined)
      refuseSnapshot(`entries[${index}] has no value`);
  }
  return data as Snapshot;
}
