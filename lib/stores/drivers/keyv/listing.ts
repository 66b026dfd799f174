import {
  adapterOf,
  isWrapper,
  leavesKeysWhole,
  type Adapter,
  type KeyvClient,
  type Wrapper,
} from './client';

/** Each page has the store's `timeout`, and an adapter may fetch only ten rows a request. */
const ROWS_PER_PAGE = 100;
const MAX_PASSES = 5;

/** One way to go through a backend's rows. */
interface Source {
  /** Pairs of a key and a value. */
  rows(): Iterable<unknown> | AsyncIterable<unknown>;
  /** How `rows` spells the prefix that is wanted. */
  readonly prefix: string;
  readonly pagesByOffset?: boolean;
}

/**
 * Without a namespace, @keyv/redis leaves out the keys that hold `::`, as an argument may. The option
 * that lists them would also make the user's `clear()` flush the database, so it is set on a view.
 */
const unfiltered = (adapter: Adapter): Adapter =>
  Object.hasOwn(adapter, '_noNamespaceAffectsAll')
    ? (Object.create(adapter, { _noNamespaceAffectsAll: { value: true } }) as Adapter)
    : adapter;

const isSql = ({ opts }: Adapter): boolean =>
  /^(sqlite|postgres|mysql)/.test(opts?.dialect ?? opts?.url ?? '');

/** Keyv 6 and its wrappers always have an iterator, which is empty where nothing can be listed. */
function sourceInKeyv6(keyv: KeyvClient, wanted: string): Source | undefined {
  const outer = adapterOf(keyv) as Adapter;
  const adapter: Wrapper['store'] = isWrapper(outer) ? outer.store : outer;
  const prefix = isWrapper(outer) ? outer.getKeyPrefix(wanted, keyv.namespace) : wanted;
  if (!adapter.iterator) return adapter.entries && { rows: () => adapter.entries!(), prefix };
  const filter = isSql(adapter) ? undefined : keyv.namespace;
  return {
    rows: () => unfiltered(adapter).iterator!(filter),
    prefix,
    pagesByOffset: isSql(adapter),
  };
}

/**
 * Keyv's own iterator is the last choice. It parses every value, so that a foreign one makes it
 * throw, and it deletes expired rows as it goes, so that an adapter which pages by offset skips others.
 */
function sourceOf(keyv: KeyvClient, wanted: string): Source | undefined {
  if (leavesKeysWhole(keyv)) return sourceInKeyv6(keyv, wanted);
  if (!keyv.iterator) return undefined;
  const { namespace } = keyv;
  const usesPrefix = keyv.useKeyPrefix !== false;
  const isBare = !usesPrefix || !namespace || wanted.startsWith(`${namespace}:`);
  const prefix = isBare ? wanted : `${namespace}:${wanted}`;

  const adapter = adapterOf(keyv);
  if (adapter instanceof Map) return { rows: () => adapter, prefix };
  if (!adapter?.iterator) {
    const rows = (): AsyncIterable<unknown> => keyv.iterator!(namespace as never);
    // Keyv cuts each key after its first colon.
    return { rows, prefix: usesPrefix ? prefix.slice(prefix.indexOf(':') + 1) : prefix };
  }
  // The SQL adapters look for the namespace in each key, even if Keyv does not put it there.
  const filter = isSql(adapter) && !usesPrefix ? undefined : namespace;
  return {
    rows: () => unfiltered(adapter).iterator!(filter),
    prefix,
    pagesByOffset: isSql(adapter),
  };
}

export const canList = (keyv: KeyvClient): boolean => sourceOf(keyv, '') !== undefined;

/**
 * Where rows are paged by offset, each delete makes the listing skip a row. So no key is given out,
 * for its caller to delete, until all are known. Others may be deleting too, so such a backend is
 * read again until a pass finds nothing new.
 */
export async function* listKeys(keyv: KeyvClient, wanted: string): AsyncGenerator<string[]> {
  const source = sourceOf(keyv, wanted)!;
  const found = new Set<string>();
  let rowCount = 0;
  for (let pass = 1; pass <= (source.pagesByOffset ? MAX_PASSES : 1); pass++) {
    const known = found.size;
    for await (const row of source.rows()) {
      const [key] = row as [unknown];
      if (typeof key === 'string' && key.startsWith(source.prefix)) {
        found.add(wanted + key.slice(source.prefix.length));
      }
      if (++rowCount % ROWS_PER_PAGE === 0) yield [];
    }
    if (pass > 1 && found.size === known) break;
  }
  const keys = [...found];
  for (let at = 0; at < keys.length; at += ROWS_PER_PAGE) yield keys.slice(at, at + ROWS_PER_PAGE);
}
