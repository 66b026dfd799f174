import { CacheKey } from './cache-key';

export type State = number | string | Uint8Array;

/**
 * A kind of object that is handled by value. It says how one comes apart, into a state, items and
 * properties, and how it is put together. Keys, copies, sizes and tagged JSON are all written
 * against this, so a kind added to `KINDS` works in each.
 */
export interface Kind<T extends object = object> {
  /** The constructor's name, and the tag in stored data. */
  readonly name: string;
  /** @internal How a kind of the user's knows its objects. The built-in ones go by the prototype. */
  is?(value: object): boolean;
  /** @internal */
  readonly stateType?: 'number' | 'string' | 'bytes';
  /** @internal Bytes may be a view on the value's own memory. A kind of the user's gives any data. */
  stateOf?(value: T): unknown;
  /** @internal How many values it holds, known before they are listed. */
  countOf?(value: T): number;
  /** @internal */
  itemsOf?(value: T): readonly unknown[];
  /** @internal Its enumerable string keys, apart from those that its state or items cover. */
  names?(value: T): string[];
  /** @internal Whether the runtime keeps its own workings under this symbol, which then does not count. */
  isInternal?(symbol: symbol): boolean;
  /** @internal Makes one with no items. Bytes are the new value's to keep. */
  createFrom(state: never): T;
  /** @internal */
  fillWith?(target: T, items: readonly unknown[]): void;
}

/** Listing a view's keys costs far more than reading its bytes, so long ones are not searched. */
const LONGEST_SEARCHED_VIEW = 4096;

/** `Object.values` goes first because `Object.keys` makes a string of every index. */
const namesAfterIndices = (list: ArrayLike<unknown>): string[] =>
  Object.values(list).length === list.length ? [] : Object.keys(list).slice(list.length);

/** Looked up on use: some runtimes lack `Buffer` or `Float16Array`, and fake timers swap `Date`. */
export const globalNamed = <T>(name: string): T =>
  (globalThis as Record<string, unknown>)[name] as T;

const view = (name: string): Kind<Uint8Array> => ({
  name,
  stateType: 'bytes',
  stateOf: (value) => new Uint8Array(value.buffer, value.byteOffset, value.byteLength),
  names: (value) => (value.length > LONGEST_SEARCHED_VIEW ? [] : namesAfterIndices(value)),
  createFrom: (bytes: Uint8Array) =>
    name === 'Buffer'
      ? globalNamed<typeof Buffer>(name).from(bytes.buffer)
      : new (globalNamed<typeof Uint8Array>(name))(bytes.buffer),
});

const address = (name: string): Kind<URL | URLSearchParams> => ({
  name,
  stateType: 'string',
  stateOf: (value) => value.toString(),
  // Deno has such symbols, and makes them enumerable.
  isInternal: (symbol) => Object.hasOwn(new (globalNamed<typeof URL>(name))('a:'), symbol),
  createFrom: (text: string) => new (globalNamed<typeof URL>(name))(text),
});

export const OBJECT: Kind = { name: 'Object', createFrom: () => ({}) };

export const NULL_OBJECT: Kind = {
  name: 'NullObject',
  createFrom: () => Object.create(null) as object,
};

export const CACHE_KEY: Kind = { name: 'CacheKey', createFrom: () => new CacheKey() };

export const ARRAY: Kind<unknown[]> = {
  name: 'Array',
  countOf: (value) => value.length,
  itemsOf: (value) => value,
  names: namesAfterIndices,
  createFrom: () => [],
  fillWith: (target, items) => items.forEach((item) => target.push(item)),
};

/** Its elements are properties, so its cost follows what it holds rather than its length. */
export const SPARSE_ARRAY: Kind<unknown[]> = {
  name: 'SparseArray',
  stateType: 'number',
  stateOf: (value) => value.length,
  countOf: (value) => value.length,
  // `new Array(length)` would reserve memory for every hole.
  createFrom: (length: number) => Object.assign([], { length: 2 ** 32 - 1 }, { length }),
};

/** Each reads an object through that object's own methods, so a proxy that has them will do. */
export const KINDS: readonly Kind[] = [
  OBJECT,
  NULL_OBJECT,
  CACHE_KEY,
  ARRAY,
  SPARSE_ARRAY,
  {
    name: 'Date',
    stateType: 'number',
    stateOf: (value) => value.getTime(),
    createFrom: (time: number) => new Date(time),
  } satisfies Kind<Date>,
  {
    name: 'RegExp',
    stateType: 'string',
    // `lastIndex` decides what a global or sticky expression matches next.
    stateOf: (value) => `/${value.source}/${value.flags}${value.lastIndex || ''}`,
    createFrom(text: string) {
      const [, source, flags, lastIndex] = /^\/(.*)\/([a-z]*)([^/]*)$/s.exec(text)!;
      return Object.assign(new RegExp(source!, flags), { lastIndex: Number(lastIndex) });
    },
  } satisfies Kind<RegExp>,
  {
    name: 'Map',
    countOf: (value) => value.size * 2,
    itemsOf: (value) => [...value].flat(),
    createFrom: () => new Map(),
    fillWith: (target, items) =>
      items.forEach((item, index) => index % 2 && target.set(items[index - 1], item)),
  } satisfies Kind<Map<unknown, unknown>>,
  {
    name: 'Set',
    countOf: (value) => value.size,
    itemsOf: (value) => [...value],
    createFrom: () => new Set(),
    fillWith: (target, items) => items.forEach((item) => target.add(item)),
  } satisfies Kind<Set<unknown>>,
  {
    name: 'ArrayBuffer',
    stateType: 'bytes',
    stateOf: (value) => new Uint8Array(value, 0, value.byteLength),
    createFrom: (bytes: Uint8Array) => bytes.buffer,
  } satisfies Kind<ArrayBufferLike>,
  address('URL'),
  address('URLSearchParams'),
  view('Buffer'),
  ...'Int8 Uint8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float16 Float32 Float64 BigInt64 BigUint64'
    .split(' ')
    .map((element) => view(`${element}Array`)),
];

/**
 * A kind that knows its objects by a test, and whose state stands for the whole value, so that none
 * of its properties counts.
 */
export const customKind = <T extends object>(
  name: string,
  is: (value: object) => boolean,
  stateOf: (value: T) => unknown,
  createFrom: (state: never) => T,
): Kind<T> => ({ name, is, stateOf, createFrom, names: () => [], isInternal: () => true });

export const kindNamed = (name: unknown): Kind | undefined =>
  KINDS.find((kind) => kind.name === name);
