import { AMOUNT, BOOLEAN, LIST, oneOf, OPTIONS, STRING, TAGS, TEXT } from '../check';
import type { Rule, Rules } from '../check';
import type { Json } from '../data/tagged';
import { MemoizeError, show } from '../errors';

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

const SNAPSHOT_RULES: Rules = { name: STRING, inferredName: BOOLEAN };

const ENTRY_RULES: Rules = {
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
  const message = `The snapshot is malformed: ${problem}. Nothing was loaded; dump it again.`;
  throw new MemoizeError('SNAPSHOT_INVALID', message, { cause });
}

function demand(path: string, value: unknown, [test, expected]: Rule): void {
  if (!test(value)) refuseSnapshot(`${path} must be ${expected}, but is ${show(value)}`);
}

function checkFields(path: string, record: unknown, rules: Rules): Record<string, unknown> {
  demand(path, record, [OPTIONS[0], 'an object']);
  const fields = record as Record<string, unknown>;
  for (const name in rules) {
    if (fields[name] !== undefined) demand(`${path}.${name}`, fields[name], rules[name]!);
  }
  return fields;
}

/** Checks what every snapshot starts with, a collection's too. */
export function checkHeader(data: unknown): Record<string, unknown> {
  const fields = checkFields('snapshot', data, {});
  const { format, version } = fields;
  demand('format', format, oneOf(FORMAT));
  if (typeof version === 'number' && version > VERSION) {
    const message = `The snapshot is of version ${version}, newer than ${VERSION}. Upgrade memofold.`;
    throw new MemoizeError('SNAPSHOT_VERSION', message);
  }
  demand('version', version, oneOf(VERSION));
  return fields;
}

/** Checks all of a snapshot's shape, apart from the tagged JSON in it. */
export function checkSnapshot(data: unknown): Snapshot {
  const { entries, collection } = checkFields('snapshot', checkHeader(data), SNAPSHOT_RULES);
  if (collection) {
    const message = "The snapshot is of a collection. Give it to a collection's load().";
    throw new MemoizeError('SNAPSHOT_INVALID', message);
  }
  demand('entries', entries, LIST);
  for (const [index, entry] of (entries as unknown[]).entries()) {
    const { key, value, serialized } = checkFields(`entries[${index}]`, entry, ENTRY_RULES);
    demand(`entries[${index}].key`, key, LIST);
    if (value === undefined && serialized === undefined)
      refuseSnapshot(`entries[${index}] has no value`);
  }
  return data as Snapshot;
}
