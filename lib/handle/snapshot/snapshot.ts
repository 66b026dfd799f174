import { checkOptions, checkResult, DURATION, refuseOption, TEXT } from '../../check';
import type { Rule } from '../../check';
import { after } from '../../calls/awaitable';
import type { Awaitable } from '../../calls/awaitable';
import { Entry, tagsOf } from '../../core/entry';
import { keyFrom } from '../../table/key';
import { keyIn } from '../../table/namespaces';
import { isObject } from '../../data/properties';
import { decodeNoting, encode } from '../../data/tagged';
import type { Findings, Json } from '../../data/tagged';
import { toTokens } from '../../data/tokens';
import { ambiguityOf, isContested } from '../../data/class-claims';
import { MemoizeError, messageOf, show } from '../../errors';
import { tags } from '../../middleware/tags';
import { ttl } from '../../middleware/ttl';
import { owns } from '../ownership';
import type { Settings } from '../settings';
import type { Instance } from '../instance';
import type { View } from '../view';
import { checkSnapshot, FORMAT, refuseSnapshot, VERSION } from './format';
import type { Snapshot, SnapshotEntry } from './format';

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
  (value) =>
    typeof (value as Serializer | null)?.stringify === 'function' &&
    typeof (value as Serializer).parse === 'function',
  'an object with `stringify` and `parse`',
];

export function dump(
  settings: Settings,
  cache: View,
  options: DumpOptions = {},
): Awaitable<Snapshot> {
  const { serializer } = checkOptions('dump()', options, { serializer: SERIALIZER });

  return after(cache.layer.list(), (live) => {
    const now = cache.now();
    const wallNow = Date.now();
    const entries: SnapshotEntry[] = [];
    for (const entry of live) {
      if (now >= entry.expiresAt || !owns(settings, cache, entry.key)) continue;
      try {
        const { key, version, ...where } = cache.describe(entry);
        const saved: SnapshotEntry = {
          key: encode(key, cache.kinds, 'key', settings.comparison) as Json[],
          ...where,
        };
        if (serializer)
          saved.serialized = checkResult('stringify', serializer.stringify(entry.value), TEXT);
        else saved.value = encode(entry.value, cache.kinds);
        if (entry.version !== undefined) saved.version = encode(version, cache.kinds, 'version');
        if (entry.isAsync) saved.async = true;
        if (entry.tags.length > 0) saved.tags = tagsOf(entry);
        saved.storedAt = Math.round(wallNow + (entry.storedAt - now)) || 0;
        if (entry.expiresAt < Infinity) saved.expiresAt = wallNow + (entry.expiresAt - now);
        if (entry.ttl! < Infinity) saved.ttl = entry.ttl!;
        if (entry.computeTime > 0) saved.computeTime = entry.computeTime;
        if (entry.size! < Infinity) saved.size = entry.size!;
        if (entry.permanent) saved.permanent = true;
        entries.push(saved);
      } catch (error) {
        cache.report(error, 'snapshot', entry.key);
      }
    }
    return {
      format: FORMAT,
      version: VERSION,
      name: settings.name,
      ...(!settings.hasExplicitName && { inferredName: true }),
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
  instance: Instance,
  data: unknown,
  options: LoadOptions = {},
): () => Awaitable<number> {
  const { serializer, ttl: newLifetime } = checkOptions('load()', options, {
    serializer: SERIALIZER,
    ttl: DURATION,
  });
  const { name, inferredName, entries } = checkSnapshot(data);
  if (settings.hasExplicitName && name && !inferredName && name !== settings.name) {
    throw new MemoizeError(
      'SNAPSHOT_NAME',
      `The snapshot is of ${show(name)}, not ${show(settings.name)}. Give it to that function's load().`,
    );
  }
  if (!serializer && entries.some((saved) => saved.serialized !== undefined)) {
    refuseOption('The snapshot needs its `serializer`. Give it to load().');
  }
  const cache = instance.view;
  const now = cache.now();
  const wallNow = Date.now();

  const restored: Entry[] = [];
  const faults: MemoizeError[] = [];

  function restore(saved: SnapshotEntry): void {
    const findings: Findings = {};
    const read = (json: unknown): unknown => decodeNoting(json, cache.kinds, findings);
    const args = read(saved.key) as unknown[];
    const isOfOtherComparison =
      settings.comparison === 'identity' ? args.some(isObject) : findings[settings.comparison];
    const entry = new Entry(
      keyIn(
        saved.namespace,
        cache.ownNamespace,
        keyFrom(toTokens(args, settings.comparison, cache.kinds)),
      ),
      saved.serialized === undefined ? read(saved.value) : serializer!.parse(saved.serialized),
      settings.awaitResult && (!!saved.async || cache.returnsPromises),
      now - Math.max(0, wallNow - (saved.storedAt ?? wallNow)),
      saved.computeTime ?? 0,
    );
    if (saved.version !== undefined)
      entry.version = keyFrom(toTokens([read(saved.version)], 'value', cache.kinds));
    if (saved.size !== undefined) entry.size = saved.size;
    if (saved.permanent) entry.permanent = true;
    entry.tag(saved.tags ?? []);

    // A wall clock that was set back must not stretch an entry past its whole lifetime.
    const remaining = Math.min((saved.expiresAt ?? Infinity) - wallNow, saved.ttl ?? Infinity);
    if (newLifetime !== undefined || remaining < Infinity) {
      entry.ttl = newLifetime ?? saved.ttl ?? remaining;
      entry.expiresAt = now + (newLifetime ?? remaining);
    }
    // In a named cache, `version` is each function's own.
    const fits =
      settings.ownsAll ??
      (owns(settings, cache, entry.key) && !settings.version === (saved.version === undefined));
    const ambiguous = findings.standIns?.find(isContested);
    if (findings.error) faults.push(findings.error);
    else if (ambiguous)
      faults.push(
        new MemoizeError('UNSERIALIZABLE', `Cannot load an entry: ${ambiguityOf(ambiguous)}.`),
      );
    else if (fits && !isOfOtherComparison && remaining > 0 && newLifetime !== 0)
      restored.push(entry);
  }

  for (const [index, saved] of entries.entries()) {
    try {
      restore(saved);
    } catch (cause) {
      refuseSnapshot(`in entries[${index}], ${messageOf(cause)}`, cause);
    }
  }

  return () => {
    for (const fault of faults) cache.warn(fault, 'snapshot');
    if (restored.some((entry) => entry.expiresAt < Infinity)) cache.require(ttl(Infinity));
    if (restored.some((entry) => entry.tags.length > 0)) cache.require(tags([]));
    return instance.view.layer.merge(restored);
  };
}
