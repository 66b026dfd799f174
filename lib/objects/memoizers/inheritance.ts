import type { Middleware } from '../../core/layer';
import { traitsOf } from '../../core/traits';

/** The options of one level: a memoizer, a class or a call. `null` removes an inherited one. */
export type OptionSet = Readonly<Record<string, unknown>>;

type Merged = Record<string, unknown> & { use?: Middleware[] };

/** For each built-in middleware's id, the options that are shorthand for it. */
const SHORTHANDS: Readonly<Record<string, readonly string[]>> = {
  ttl: ['ttl'],
  lru: ['maxSize', 'maxBytes'],
  conditional: ['if', 'unless'],
  stampede: ['stampede'],
  copyOnRead: ['copyOnRead'],
};

/** For each option that only refines another, those of which it needs one. */
const NEEDS: Readonly<Record<string, readonly string[]>> = {
  sliding: ['ttl'],
  eviction: ['maxSize', 'maxBytes'],
  minBytes: ['maxBytes'],
  sizeOf: ['maxBytes', 'budget'],
  permanent: ['maxSize', 'maxBytes', 'budget'],
  localTtl: ['store'],
};

const shorthandsOf = ({ id = '' }: Middleware): readonly string[] =>
  Object.hasOwn(SHORTHANDS, id) ? SHORTHANDS[id]! : [];

function overlay(inherited: Merged, given: OptionSet): Merged {
  const merged = { ...inherited };
  const added = (given.use ?? []) as Middleware[];
  const isReplaced = (middleware: Middleware): boolean =>
    shorthandsOf(middleware).some((name) => given[name] !== undefined) ||
    added.some(({ id }) => id !== undefined && id === middleware.id);

  for (const name of added.flatMap(shorthandsOf)) delete merged[name];
  if (given.maxBytes !== undefined) delete merged.minBytes;
  for (const [name, value] of Object.entries(given)) {
    if (value === null) delete merged[name];
    else if (value !== undefined) merged[name] = value;
  }
  const kept = given.use === null ? [] : (inherited.use ?? []).filter((old) => !isReplaced(old));
  return { ...merged, use: [...kept, ...added] };
}

/**
 * Merges the levels, of which the later wins. An inherited option that only refines another is
 * dropped when that other is gone, so `ttl: null` also removes an inherited `sliding`.
 */
export function inherit(levels: readonly OptionSet[]): OptionSet {
  const merged = levels.reduce(overlay, {});
  const own = levels.at(-1) ?? {};
  for (const [name, needs] of Object.entries(NEEDS)) {
    if (own[name] === undefined && needs.every((need) => merged[need] === undefined))
      delete merged[name];
  }
  if (merged.ttl === undefined && !traitsOf(merged.use ?? []).expires) {
    if (own.stampede === undefined) delete merged.stampede;
    const ownUse = (own.use ?? []) as Middleware[];
    merged.use = merged.use?.filter((one) => one.id !== 'stampede' || ownUse.includes(one));
  }
  return merged;
}
