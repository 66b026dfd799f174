import { checkOptions, checkResult, DURATION, refuseOption, TEXT, withMethod } from '../check';
import type { Rule } from '../check';
import { after } from '../core/awaitable';
import type { Awaitable } from '../core/awaitable';
import type { Engine } from '../core/engine';
import { Entry } from '../core/entry';
import { keyFrom, keyIn } from '../core/key';
import { decode, encode, encodeKey, isKeyedBy } from '../data/tagged';
import { toTokens } from '../data/tokens';
import { MemoizeError, messageOf, show } from '../errors';
import { tags } from '../middleware/tags';
import { ttl } from '../middleware/ttl';
import { owns } from './ownership';
import type { Settings } from './settings';
import { checkSnapshot, FORMAT, refuseSnapshot, VERSION } from './snapshot-format';
import type { Snapshot, SnapshotEntry } from './snapshot-format';

/** Turns values into text and back. superjson and devalue fit as they are. */
export interface Serializer {
  stringify(value: unknown): string;
  parse(text: string): unknown;
}

/** The options of `dump`. */
export interface DumpOptions {
  /** Writes the values. @default tagged JSON */
  serializer?: Serializer | undefined;
}

/** The options of `load`. */
export interface LoadOptions {
  /** Reads the values that it wrote. @default tagged JSON */
  serializer?: Serializer | undefined;
  /** A new lifetime for every entry that has not expired. @default what each has left */
  ttl?: number | undefined;
}

export const SERIALIZER: Rule = [
  (value) => ['stringify', 'parse'].every((method) => withMethod(method, '')[0](value)),
  'an object with `stringify` and `parse`',
];

export function dump(
  settings: Settings,
  engine: Engine,
  options: DumpOptions = {},
): Awaitable<Snapshot> {
  const { serializer } = checkOptions('dump()', options, { serializer: SERIALIZER });

  function save(entry: Entry, now: number, wallNow: number): SnapshotEntry {
    const { key, version, ...where } = engine.describe(entry);
    const { value, size, expiresAt } = entry;
    const saved: SnapshotEntry = { key: encodeKey(key, settings.comparison), ...where };
    if (serializer) saved.serialized = checkResult('stringify', serializer.stringify(value), TEXT);
    else saved.value = encode(value);
    if (entry.version !== undefined) saved.version = encode(version, 'version');
    if (entry.isAsync) saved.async = true;
    if (entry.tags.length > 0) saved.tags = [...entry.tags];
    saved.storedAt = Math.round(wallNow + (entry.storedAt - now)) || 0;
    if (expiresAt < Infinity) saved.expiresAt = wallNow + (expiresAt - now);
    if (entry.ttl! < Infinity) saved.ttl = entry.ttl!;
    if (entry.computeTime > 0) saved.computeTime = entry.computeTime;
    if (size! < Infinity) saved.size = size!;
    if (entry.permanent) saved.permanent = true;
    return saved;
  }

  return after(engine.layer.list(), (live) => {
    const [now, wallNow] = [engine.now(), Date.now()];
    const entries: SnapshotEntry[] = [];
    for (const entry of live) {
      if (now >= entry.expiresAt || !owns(settings, engine, entry.key)) continue;
      try {
        entries.push(save(entry, now, wallNow));
      } catch (error) {
        engine.report(error, 'snapshot', entry.key);
      }
    }
    const { name, hasExplicitName } = settings;
    return {
      format: FORMAT,
      version: VERSION,
      name,
      ...(!hasExplicitName && { inferredName: true }),
      entries,
    };
  });
}

/**
 * Reads and checks all of a snapshot, and returns the step that loads it. Nothing changes before
 * that step, so a collection can check every member's snapshot first.
 */
export function prepareLoad(
  settings: Settings,
  engine: Engine,
  data: unknown,
  options: LoadOptions = {},
): () => Awaitable<number> {
  const { serializer, ttl: newLifetime } = checkOptions('load()', options, {
    serializer: SERIALIZER,
    ttl: DURATION,
  });
  const { name, inferredName, entries } = checkSnapshot(data);
  if (settings.hasExplicitName && name && !inferredName && name !== settings.name) {
    const message = `The snapshot is of ${show(name)}, not ${show(settings.name)}. Load it into that function, or change its name.`;
    throw new MemoizeError('SNAPSHOT_NAME', message);
  }
  if (!serializer && entries.some((saved) => saved.serialized !== undefined)) {
    refuseOption('The snapshot was written with a `serializer`. Give load() the same one.');
  }
  const [now, wallNow] = [engine.now(), Date.now()];

  function restore(saved: SnapshotEntry): Entry | undefined {
    const args = saved.key.map((argument) => decode(argument));
    const tokens = toTokens(args, settings.comparison, engine.kinds);
    const entry = new Entry(
      keyIn(saved.namespace, engine.ownNamespace, tokens),
      saved.serialized === undefined ? decode(saved.value) : serializer!.parse(saved.serialized),
      settings.awaitResult && (!!saved.async || engine.returnsPromises),
      now - Math.max(0, wallNow - (saved.storedAt ?? wallNow)),
      saved.computeTime ?? 0,
    );
    if (saved.version !== undefined)
      entry.version = keyFrom(toTokens([decode(saved.version)], 'value'));
    if (saved.size !== undefined) entry.size = saved.size;
    if (saved.permanent) entry.permanent = true;
    entry.tag(saved.tags ?? []);

    // A wall clock that was set back must not stretch an entry past its whole lifetime.
    const remaining = Math.min((saved.expiresAt ?? Infinity) - wallNow, saved.ttl ?? Infinity);
    const lifetime = newLifetime ?? remaining;
    if (newLifetime !== undefined || remaining < Infinity) {
      entry.ttl = newLifetime ?? saved.ttl ?? remaining;
      entry.expiresAt = now + lifetime;
    }
    // In a named cache, `version` is each function's own.
    const fits =
      settings.ownsAll ??
      (owns(settings, engine, entry.key) && !settings.version === (saved.version === undefined));
    return fits && isKeyedBy(settings.comparison, args, saved.key) && remaining > 0 && lifetime > 0
      ? entry
      : undefined;
  }

  const restored = entries.flatMap((saved, index) => {
    try {
      return restore(saved) ?? [];
    } catch (cause) {
      return refuseSnapshot(`in entries[${index}], ${messageOf(cause)}`, cause);
    }
  });

  return () => {
    if (restored.some((entry) => entry.expiresAt < Infinity)) engine.require(ttl(Infinity));
    if (restored.some((entry) => entry.tags.length > 0)) engine.require(tags([]));
    return engine.layer.merge(restored);
  };
}
