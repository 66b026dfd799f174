import type { Entry } from '../../../core/entry';
import type { Cache } from '../../../core/layer';
import { targetsOf } from './key';

/** What an entry holds only for as long as the objects of its key live. */
export interface Contents {
  readonly entry: Entry;
  value: unknown;
  result: unknown;
  /** See {@link countHitsIn}. */
  hits: number;
}

type Link = WeakMap<object, Link | Contents>;

const CHAIN = /* @__PURE__ */ Symbol();

interface WeakEntry extends Entry {
  [CHAIN]?: Link;
}

/** What is being served, which spares its entry the walk down the chain. */
let served: Contents | undefined;

function contentsOf(entry: WeakEntry): Partial<Contents> {
  if (served?.entry === entry) return served;
  let link: Link | Contents | undefined = entry[CHAIN];
  for (const target of targetsOf(entry.key)) link = (link as Link | undefined)?.get(target!);
  return (link as Contents | undefined) ?? { hits: 0 };
}

const accessor = (name: keyof Contents): PropertyDescriptor => ({
  get(this: WeakEntry): unknown {
    return contentsOf(this)[name];
  },
  set(this: WeakEntry, value: unknown): void {
    (contentsOf(this) as Record<string, unknown>)[name] = value;
  },
});

const RESULT = {
  value: /* @__PURE__ */ accessor('value'),
  result: /* @__PURE__ */ accessor('result'),
};
const HITS = /* @__PURE__ */ accessor('hits');

/**
 * Moves an entry's result to the end of a chain of WeakMaps, one for each object of its key. The
 * result can then be reached only while all of them live, so it keeps none alive by referring to
 * it. Other middleware go on reading `value` and `result`, which are `undefined` once one has gone.
 */
export function holdWeakly(entry: WeakEntry, targets: readonly object[]): Contents {
  const contents: Contents = { entry, value: entry.value, result: entry.result, hits: entry.hits };
  entry[CHAIN] = targets.reduceRight<Link | Contents>(
    (inner, target) => new WeakMap<object, Link | Contents>().set(target, inner),
    contents,
  ) as Link;
  Object.defineProperties(entry, RESULT);
  return contents;
}

/** Keeps an entry's hits with its contents, since an entry with accessors is slow to write to. */
export function countHitsIn({ entry }: Contents): void {
  Object.defineProperty(entry, 'hits', HITS);
}

/** Answers from an entry whose contents are at hand, as a hit. */
export function serve(cache: Cache, contents: Contents): unknown {
  served = contents;
  try {
    return cache.serve(contents.entry);
  } finally {
    served = undefined;
  }
}
